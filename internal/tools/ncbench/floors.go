package main

import (
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"go.etcd.io/bbolt"
	"golang.org/x/crypto/ssh"
	"golang.org/x/sys/unix"

	"github.com/srconfd/srconfd/internal/test/lab"
)

const (
	floorServerCommand = "floor-server"
	smallMessage       = 300      // bytes: about one list entry
	largeMessage       = 24 << 20 // bytes: about 100,000 of them
)

// floors are the yardsticks of the targets, in milliseconds.
type floors struct {
	roundTrip, transaction, transfer float64
	// page is one page overwritten and synced, the least that makes anything durable.
	page float64
	// inTurn is two round trips, the second with a transaction. It is more than their
	// sum, since each part is then woken from sleep and not run in a tight loop.
	inTurn float64
}

// A floorRequest asks the floor server for a reply of some size, after a transaction if
// it is to be durable. It is sent as the start of a small message.
type floorRequest struct {
	Size    uint32
	Durable bool
}

func (s *suite) measureFloors() (f floors, err error) {
	dir, err := os.MkdirTemp(s.dir, "floors") // a file that earlier rounds have filled would raise them
	if err != nil {
		return f, err
	}
	defer os.RemoveAll(dir)
	f.transaction, err = s.transactionFloor(dir)
	if err != nil {
		return f, err
	}
	f.page, err = s.pageFloor(dir)
	if err != nil {
		return f, err
	}
	channel, stop, err := s.dialFloorServer(dir)
	if err != nil {
		return f, err
	}
	defer stop()
	message, reply := make([]byte, smallMessage), make([]byte, largeMessage)
	exchange := func(requests ...floorRequest) (float64, error) {
		return s.median(func(int) error {
			for _, request := range requests {
				if _, err := binary.Encode(message, binary.BigEndian, request); err != nil {
					return err
				}
				if _, err := channel.Write(message); err != nil {
					return err
				}
				if _, err := io.ReadFull(channel, reply[:request.Size]); err != nil {
					return err
				}
			}
			return nil
		})
	}
	f.roundTrip, err = exchange(floorRequest{Size: smallMessage})
	if err != nil {
		return f, err
	}
	f.inTurn, err = exchange(floorRequest{Size: smallMessage}, floorRequest{Size: smallMessage, Durable: true})
	if err != nil {
		return f, err
	}
	f.transfer, err = exchange(floorRequest{Size: largeMessage})
	return f, err
}

func (l *limits) median(op func(i int) error) (float64, error) {
	samples, err := l.loop(l.count, func(i int) (time.Duration, error) {
		start := time.Now()
		err := op(i)
		return time.Since(start), err
	})
	if err != nil {
		return 0, err
	}
	return summarize("", samples).MedianMs, nil
}

// transactionFloor times a synced bbolt transaction on the disk that the servers use.
func (s *suite) transactionFloor(dir string) (float64, error) {
	db, err := bbolt.Open(filepath.Join(dir, "floor.db"), 0o600, nil)
	if err != nil {
		return 0, err
	}
	defer db.Close()
	record := make([]byte, smallMessage)
	return s.median(func(int) error { return appendRecord(db, record) })
}

func (s *suite) pageFloor(dir string) (float64, error) {
	file, err := os.Create(filepath.Join(dir, "page"))
	if err != nil {
		return 0, err
	}
	defer file.Close()
	page := make([]byte, 4096)
	return s.median(func(int) error {
		if _, err := file.WriteAt(page, 0); err != nil {
			return err
		}
		return unix.Fdatasync(int(file.Fd()))
	})
}

func appendRecord(db *bbolt.DB, record []byte) error {
	return db.Update(func(tx *bbolt.Tx) error {
		bucket, err := tx.CreateBucketIfNotExists([]byte("floor"))
		if err != nil {
			return err
		}
		return bucket.Put(binary.BigEndian.AppendUint64(nil, uint64(tx.ID())), record)
	})
}

// dialFloorServer connects over loopback to a bare SSH server. Like any real
// one it is another process, which inherits its end of the connection.
func (s *suite) dialFloorServer(dir string) (channel ssh.Channel, stop func(), err error) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, nil, err
	}
	defer listener.Close()
	conn, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		return nil, nil, err
	}
	server, err := s.startFloorServer(listener, dir)
	if err != nil {
		return nil, nil, errors.Join(err, conn.Close())
	}
	stop = func() {
		_ = server.Kill() // it holds nothing
		conn.Close()
	}
	secure, channels, requests, err := ssh.NewClientConn(conn, "",
		&ssh.ClientConfig{HostKeyCallback: ssh.FixedHostKey(s.key.PublicKey())})
	if err == nil {
		channel, _, err = ssh.NewClient(secure, channels, requests).OpenChannel("session", nil)
	}
	if err != nil {
		stop()
	}
	return channel, stop, err
}

func (s *suite) startFloorServer(listener *net.TCPListener, dir string) (*lab.Daemon, error) {
	far, err := listener.AcceptTCP()
	if err != nil {
		return nil, err
	}
	defer far.Close()
	file, err := far.File()
	if err != nil {
		return nil, err
	}
	defer file.Close()
	cmd := exec.Command("/proc/self/exe", floorServerCommand, s.keyFile(), filepath.Join(dir, "floor-server.db"))
	cmd.Stdin = file
	return lab.StartDaemon(cmd, (*exec.Cmd).Start)
}

// serveFloor answers each [floorRequest] on its standard input.
func serveFloor(hostKeyFile, dbFile string) error {
	db, err := bbolt.Open(dbFile, 0o600, nil)
	if err != nil {
		return err
	}
	defer db.Close()
	key, err := readKey(hostKeyFile)
	if err != nil {
		return err
	}
	conn, err := net.FileConn(os.Stdin)
	if err != nil {
		return err
	}
	config := &ssh.ServerConfig{NoClientAuth: true}
	config.AddHostKey(key)
	_, channels, requests, err := ssh.NewServerConn(conn, config)
	if err != nil {
		return err
	}
	go ssh.DiscardRequests(requests)
	opening, ok := <-channels
	if !ok {
		return io.ErrUnexpectedEOF
	}
	channel, _, err := opening.Accept()
	if err != nil {
		return err
	}
	return answerFloorRequests(channel, db)
}

func answerFloorRequests(channel ssh.Channel, db *bbolt.DB) error {
	message, reply := make([]byte, smallMessage), make([]byte, largeMessage)
	for {
		var request floorRequest
		if _, err := io.ReadFull(channel, message); err != nil {
			return err
		}
		if _, err := binary.Decode(message, binary.BigEndian, &request); err != nil {
			return err
		}
		if request.Durable {
			if err := appendRecord(db, message); err != nil {
				return err
			}
		}
		if _, err := channel.Write(reply[:min(request.Size, largeMessage)]); err != nil {
			return err
		}
	}
}
