package transport

import (
	"cmp"
	"errors"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// socket is a datagram socket whose reads wait in the runtime's poller and whose
// writes never wait.
type socket struct {
	file *os.File
	raw  syscall.RawConn
}

// openSocket makes a socket and has setup configure and bind it.
func openSocket(family int, setup func(fd int) error) (*socket, error) {
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	s := &socket{file: os.NewFile(uintptr(fd), "transport")}
	if err = setup(fd); err == nil {
		s.raw, err = s.file.SyscallConn()
	}
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func (s *socket) close() error { return s.file.Close() }

func (s *socket) control(do func(fd int) error) (err error) {
	closed := s.raw.Control(func(fd uintptr) { err = do(int(fd)) })
	return cmp.Or(closed, err)
}

func (s *socket) send(data, oob []byte, to unix.Sockaddr) error {
	return s.control(func(fd int) error { return unix.Sendmsg(fd, data, oob, to, 0) })
}

// receive passes each datagram of up to size bytes to handle, until the socket is
// closed. The slices are reused.
func (s *socket) receive(size int, handle func(data, oob []byte, from unix.Sockaddr)) {
	data, oob := make([]byte, size), make([]byte, 128)
	once := func(fd uintptr) (done bool) {
		// Other errors are reported once and pass, such as a link going down.
		n, oobn, flags, from, err := unix.Recvmsg(int(fd), data, oob, 0)
		if err == nil && flags&unix.MSG_TRUNC == 0 {
			handle(data[:n], oob[:oobn], from)
		}
		return !errors.Is(err, unix.EAGAIN)
	}
	for {
		if s.raw.Read(once) != nil {
			return
		}
	}
}
