# The .ipk and the .apk of the LuCI pages. configs/package sets the variables.
name: luci-app-dfrca
version: ${PACKAGE_VERSION}
version_schema: none
arch: ${PACKAGE_ARCH}
section: luci
maintainer: The dfrca authors
license: MIT
description: LuCI pages and the ubus object of dfrca
depends: [dfrca, luci-base]
contents:
  - {src: configs/luci/root/usr/libexec/rpcd/dfrca, dst: /usr/libexec/rpcd/dfrca, file_info: {mode: 0755}}
  - {src: configs/luci/root/usr/share/luci/menu.d/*, dst: /usr/share/luci/menu.d/, file_info: {mode: 0644}}
  - {src: configs/luci/root/usr/share/rpcd/acl.d/*, dst: /usr/share/rpcd/acl.d/, file_info: {mode: 0644}}
  - {src: configs/luci/root/www/luci-static/resources/view/dfrca/*, dst: /www/luci-static/resources/view/dfrca/, file_info: {mode: 0644}}
scripts:
  postinstall: configs/luci/refresh
  postremove: configs/luci/refresh
apk:
  scripts:
    postupgrade: configs/luci/refresh
