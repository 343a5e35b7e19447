package radiotest

import (
	"github.com/dfrca/dfrca/algo/spectrum"
)

// SetChannel moves a joined radio, as someone else's switch would.
func (r *Radio) SetChannel(c spectrum.Channel) {
	defer r.router.world.lock()()
	if r.joined() {
		r.switchTo(chandef(c))
	}
}

// Leave takes the interface off the air.
func (r *Radio) Leave() {
	defer r.router.world.lock()()
	r.leave()
}

// Join leaves the network and joins another on the home channel, as an operator
// would.
func (r *Radio) Join(network string) {
	defer r.router.world.lock()()
	r.leave()
	r.config.Network = network
	r.join(r.configured(), chandef(r.config.Channel))
}

// Rename gives the interface another name.
func (r *Radio) Rename(name string) {
	defer r.router.world.lock()()
	r.name = name
	r.router.emitLink()
}

// Recreate replaces the interface with a new one on the home channel, as
// OpenWrt's wifi reload does.
func (r *Radio) Recreate() {
	defer r.router.world.lock()()
	r.create()
}
