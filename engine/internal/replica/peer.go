package replica

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/hashicorp/raft"
)

const (
	protocolVersion = 1
	greetTimeout    = time.Second
)

// purpose is what a connection between members carries after its request and the hello that answers it.
type purpose string

const (
	forHello  purpose = "hello"
	forRaft   purpose = "raft"
	forClient purpose = "client"
)

type request struct {
	Version int     `json:"version"`
	Purpose purpose `json:"purpose"`
	Group   string  `json:"group,omitempty"`
	// Founding is the sender's state.Founding, which a member that joins takes over.
	Founding bool `json:"founding,omitempty"`
	// To is the member that is meant. Another one at the same address must not answer in its name.
	To string `json:"to,omitempty"`
	// Client is the address of a client that is being passed on.
	Client string `json:"client,omitempty"`
}

type hello struct {
	ID    string `json:"id"`
	Group string `json:"group,omitempty"`
	// Blank means that the member has no data and no group.
	Blank   bool   `json:"blank,omitempty"`
	Ready   bool   `json:"ready,omitempty"`
	Applied uint64 `json:"applied,omitempty"`
	Refusal string `json:"refusal,omitempty"`
}

func raftAddress(id, address string) raft.ServerAddress {
	return raft.ServerAddress(id + "@" + address)
}

func splitAddress(a raft.ServerAddress) (id, address string) {
	id, address, _ = strings.Cut(string(a), "@")
	return id, address
}

func send[T request | hello](w io.Writer, message T) error {
	encoded, err := json.Marshal(message)
	if err == nil {
		_, err = w.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(encoded))), encoded...))
	}
	return err
}

func receive[T request | hello](r io.Reader) (message T, err error) {
	var size uint16
	if err := binary.Read(r, binary.BigEndian, &size); err != nil {
		return message, err
	}
	encoded := make([]byte, size)
	if _, err := io.ReadFull(r, encoded); err != nil {
		return message, err
	}
	return message, json.Unmarshal(encoded, &message)
}

func (n *Node) dial(address string, r request, timeout time.Duration) (net.Conn, hello, error) {
	deadline := time.Now().Add(timeout)
	conn, err := net.DialTimeout("tcp", address, timeout)
	if err != nil {
		return nil, hello{}, err
	}
	own := n.state.get()
	r.Version, r.Group, r.Founding = protocolVersion, own.Group, own.Founding
	var answer hello
	if conn, err = n.options.TLS.secure(conn, address, tls.Client); err == nil {
		err = errors.Join(conn.SetDeadline(deadline), send(conn, r))
	}
	if err == nil {
		answer, err = receive[hello](conn)
	}
	if err == nil && answer.Refusal != "" {
		err = fmt.Errorf("%s refuses: %s", address, answer.Refusal)
	}
	if err == nil {
		err = conn.SetDeadline(time.Time{})
	}
	if err != nil {
		conn.Close()
		return nil, answer, err
	}
	return conn, answer, nil
}

func (n *Node) greet(address string) (hello, error) {
	conn, answer, err := n.dial(address, request{Purpose: forHello}, greetTimeout)
	if err == nil {
		conn.Close()
	}
	return answer, err
}

func (n *Node) acceptPeers() {
	for {
		conn, err := n.options.Listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			time.Sleep(pollEvery)
			continue
		}
		n.background.Go(func() {
			if !n.servePeer(conn) {
				conn.Close()
			}
		})
	}
}

// servePeer reports whether it has handed the connection on.
func (n *Node) servePeer(conn net.Conn) bool {
	conn, err := n.options.TLS.secure(conn, "", tls.Server)
	if err != nil || conn.SetDeadline(time.Now().Add(rpcTimeout)) != nil {
		return false
	}
	r, err := receive[request](conn)
	if err != nil {
		return false
	}
	answer := n.answer(r)
	if send(conn, answer) != nil || answer.Refusal != "" || conn.SetDeadline(time.Time{}) != nil {
		return false
	}
	switch client, err := netip.ParseAddrPort(r.Client); {
	case r.Purpose == forRaft:
		return n.streams.deliver(conn)
	case r.Purpose == forClient && err == nil:
		n.options.ServeClient(n.life, passedOn{conn, net.TCPAddrFromAddrPort(client)})
	}
	return false
}

func (n *Node) answer(r request) hello {
	var refusal error
	switch own := n.state.get(); {
	case r.Version != protocolVersion:
		refusal = fmt.Errorf("it speaks version %d of the members' protocol, not %d", protocolVersion, r.Version)
	case r.Purpose != forHello && r.To != own.ID:
		refusal = errors.New("another member now has this address")
	case r.Purpose == forRaft:
		refusal = n.join(r.Group, r.Founding)
	case r.Purpose == forClient && (r.Group != own.Group || !n.leading.Load()):
		refusal = errors.New("it is not the primary")
	}
	n.joining.Lock()
	own, hasData := n.state.get(), n.hasData
	n.joining.Unlock()
	answer := hello{ID: own.ID, Group: own.Group, Blank: own.Group == "" && !hasData, Ready: n.caughtUp.Load()}
	if db := n.loaded.Load(); db != nil {
		answer.Applied = db.Store.Visible()
	}
	if refusal != nil {
		answer.Refusal = refusal.Error()
	}
	return answer
}

// streams is raft.StreamLayer: the share of the members' connections that carry Raft.
type streams struct {
	node     *Node
	incoming chan net.Conn
	closed   context.Context
	close    context.CancelFunc
}

func newStreams(n *Node) *streams {
	s := &streams{node: n, incoming: make(chan net.Conn)}
	s.closed, s.close = context.WithCancel(context.Background())
	return s
}

func (s *streams) deliver(conn net.Conn) bool {
	select {
	case s.incoming <- conn:
		return true
	case <-s.closed.Done():
		return false
	}
}

func (s *streams) Accept() (net.Conn, error) {
	select {
	case conn := <-s.incoming:
		return conn, nil
	case <-s.closed.Done():
		return nil, net.ErrClosed
	}
}

func (s *streams) Dial(to raft.ServerAddress, timeout time.Duration) (net.Conn, error) {
	id, address := splitAddress(to)
	conn, _, err := s.node.dial(address, request{Purpose: forRaft, To: id}, timeout)
	if err != nil {
		return nil, err
	}
	return muted{conn, s.node.entries}, nil
}

func (s *streams) Close() error {
	s.close()
	return nil
}

func (s *streams) Addr() net.Addr  { return s }
func (s *streams) Network() string { return "tcp" }
func (s *streams) String() string {
	return string(raftAddress(s.node.state.get().ID, s.node.options.Address))
}
