package route

// A server that asks for every address, and may have only loopback, is bound to the device lo.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// Confine keeps a socket to loopback.
func Confine(fd int) error {
	if Confined(fd) { // to set a device a second time takes a capability
		return nil
	}
	return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, loopbackDevice)
}

// Confined reports whether a socket is kept to loopback now. An address with a scope can give it another device.
func Confined(fd int) bool {
	return option(fd, unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX) == loopbackDevice
}

// DisconnectConfined disconnects a UDP socket, which stays confined. The kernel
// forgets the device, so whatever is queued may have come from anywhere, and is dropped.
func DisconnectConfined(fd, family int) error {
	if _, connected := kernel.Peer(fd, family); !connected {
		return nil
	}
	if err := kernel.Disconnect(fd); err != nil {
		return err
	}
	if err := Confine(fd); err != nil {
		return err
	}
	const mostQueued = 1 << 16 // a sender on loopback could keep the queue from ever being empty
	for range mostQueued {
		if _, _, err := unix.Recvfrom(fd, nil, unix.MSG_DONTWAIT); err == unix.EAGAIN {
			break
		}
	}
	return nil
}
