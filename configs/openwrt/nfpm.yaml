# The .ipk and the .apk. configs/package sets the variables.
name: dfrca
version: ${PACKAGE_VERSION}
version_schema: none
arch: ${PACKAGE_ARCH}
section: net
maintainer: The dfrca authors
license: MIT
description: Channel planner for Wi-Fi meshes
contents:
  - {src: ../bin/dfrcactl, dst: /usr/sbin/dfrcad, type: symlink}
  - {src: "${PROGRAMS}/dfrcactl", dst: /usr/bin/dfrcactl, expand: true, file_info: {mode: 0755}}
  - {src: configs/openwrt/dfrca.init, dst: /etc/init.d/dfrca, file_info: {mode: 0755}}
  - {src: configs/openwrt/dfrca.config, dst: /etc/config/dfrca, type: config, file_info: {mode: 0644}}
  - {src: configs/openwrt/dfrca.keep, dst: /lib/upgrade/keep.d/dfrca, file_info: {mode: 0644}}
  - {dst: /etc/dfrca, type: dir, file_info: {mode: 0755}}
scripts:
  postinstall: configs/openwrt/postinst
  preremove: configs/openwrt/prerm
apk:
  scripts:
    postupgrade: configs/openwrt/postinst
