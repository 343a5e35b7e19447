# dfrca as a package of an OpenWrt feed. It builds the checkout that it lies in,
# with the Go toolchain of the "packages" feed. That must be Go 1.26 or later, which the
# feed has from OpenWrt 25.12. For 23.05 and 24.10, use `make packages`. See docs/guide/openwrt.md.

include $(TOPDIR)/rules.mk

DFRCA_SOURCE:=$(realpath $(dir $(realpath $(CURDIR)/Makefile))../..)

PKG_NAME:=dfrca
PKG_VERSION:=$(or $(shell git -C $(DFRCA_SOURCE) describe --tags --abbrev=0 --match 'v*' --exclude '*-*' 2>/dev/null | cut -c2-),0.3.0)
PKG_RELEASE:=1
PKG_MAINTAINER:=The dfrca authors
PKG_LICENSE:=MIT
PKG_LICENSE_FILES:=LICENSE

PKG_BUILD_DEPENDS:=golang/host
PKG_BUILD_PARALLEL:=1
PKG_BUILD_FLAGS:=no-mips16

GO_PKG:=github.com/dfrca/dfrca
GO_PKG_BUILD_PKG:=$(GO_PKG)/cmd/dfrcad $(GO_PKG)/cmd/dfrcactl
GO_PKG_LDFLAGS_X:=$(GO_PKG)/cmd/internal/version.stamp=$(PKG_VERSION)
# dfrcactl embeds the report's page.
GO_PKG_INSTALL_ALL:=1

include $(INCLUDE_DIR)/package.mk
include $(TOPDIR)/feeds/packages/lang/golang/golang-package.mk

define Package/dfrca
  SECTION:=net
  CATEGORY:=Network
  SUBMENU:=Wireless
  TITLE:=Channel planner for Wi-Fi meshes
  DEPENDS:=$(GO_ARCH_DEPENDS) @IPV6
endef

define Package/dfrca/description
  With its neighbours, dfrcad decides which radio carries the traffic to each of
  them and which channel each radio uses, and then it retunes the radios.
endef

define Package/dfrca/conffiles
/etc/config/dfrca
endef

define Build/Prepare
	$(CP) $(addprefix $(DFRCA_SOURCE)/,go.mod go.sum LICENSE algo cmd configs daemon protocol radio) $(PKG_BUILD_DIR)/
endef

define Package/dfrca/install
	$(INSTALL_DIR) $(1)/usr/sbin $(1)/usr/bin $(1)/etc/init.d $(1)/etc/config $(1)/etc/dfrca $(1)/lib/upgrade/keep.d
	$(INSTALL_BIN) $(GO_PKG_BUILD_BIN_DIR)/dfrcad $(1)/usr/sbin/dfrcad
	$(INSTALL_BIN) $(GO_PKG_BUILD_BIN_DIR)/dfrcactl $(1)/usr/bin/dfrcactl
	$(INSTALL_BIN) $(PKG_BUILD_DIR)/configs/openwrt/dfrca.init $(1)/etc/init.d/dfrca
	$(INSTALL_DATA) $(PKG_BUILD_DIR)/configs/openwrt/dfrca.config $(1)/etc/config/dfrca
	$(INSTALL_DATA) $(PKG_BUILD_DIR)/configs/openwrt/dfrca.keep $(1)/lib/upgrade/keep.d/dfrca
endef

define Package/luci-app-dfrca
  SECTION:=luci
  CATEGORY:=LuCI
  SUBMENU:=3. Applications
  TITLE:=LuCI pages and the ubus object of dfrca
  DEPENDS:=+dfrca +luci-base
  PKGARCH:=all
endef

define Package/luci-app-dfrca/install
	$(CP) $(PKG_BUILD_DIR)/configs/luci/root/* $(1)/
endef

define Package/luci-app-dfrca/postinst
$(file <$(DFRCA_SOURCE)/configs/luci/refresh)
endef

$(eval $(call GoBinPackage,dfrca))
$(eval $(call BuildPackage,dfrca))
$(eval $(call BuildPackage,luci-app-dfrca))
