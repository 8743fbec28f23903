package network

import "net/netip"

// Watch has the monitor ask for name itself whenever a program may, so that all its addresses are known.
// If madeUp is valid, it is the answer once the resolver has had none. Watch reports whether name has an address already.
func (ns *Names) Watch(name string, madeUp netip.Addr) (known bool) {
	ns.load()
	if !ns.watched[name].IsValid() {
		ns.watched[name] = madeUp
	}
	return ns.addresses[name] != nil
}

// Watches reports whether Watch has been given name.
func (ns *Names) Watches(name string) bool {
	_, watched := ns.watched[name]
	return watched
}

// AddressesOf returns the addresses that count for name.
func (ns *Names) AddressesOf(name string) []netip.Addr { return ns.addresses[name] }

// orMadeUp returns what the resolver found for name or, if that is nothing, the name's made-up address.
func (ns *Names) orMadeUp(name string, found finding) finding {
	if a := ns.watched[name]; a.IsValid() && found.addresses == nil {
		return finding{addresses: []netip.Addr{a}, lasts: mostKept}
	}
	return found
}
