# The .deb. configs/package sets the variables, and lays out ROOT.
name: dfrca
version: ${PACKAGE_VERSION}
version_schema: none
arch: ${PACKAGE_ARCH}
section: net
priority: optional
maintainer: The dfrca authors <authors@dfrca.invalid>
description: |-
  channel planner for multi-radio Wi-Fi meshes
  dfrcad runs on every router of an 802.11s or IBSS mesh. With its neighbours it
  decides which radio carries the traffic to each of them and which channel each
  radio uses, and then it retunes the radios. There is no controller.

  dfrcactl shows and controls the daemon, and predicts its gain on a mesh.
recommends: [wireless-regdb]
contents:
  - {src: "${ROOT}/usr", dst: /usr, type: tree, expand: true}
  - {src: configs/dfrcad.toml, dst: /etc/dfrca/dfrcad.toml, type: config, file_info: {mode: 0644}}
  - {src: configs/debian/lintian-overrides, dst: /usr/share/lintian/overrides/dfrca, file_info: {mode: 0644}}
scripts:
  postinstall: configs/debian/postinst
  preremove: configs/debian/prerm
  postremove: configs/debian/postrm
deb:
  compression: xz
