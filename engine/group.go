package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"

	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/replica"
	"github.com/tesseract-db/tesseract/engine/internal/wal"
)

const maxMembers = 7

// GroupOptions make a database one member of a replicated group. The zero value is a database by itself.
type GroupOptions struct {
	// Listen is the address at which the member takes the others' connections.
	Listen string
	// Address is how the others reach it, spelled as in the list of members. It defaults to Listen.
	Address string
	// Members lists the addresses of all members. The first founds the group, with the data that it has.
	Members []string
	// MembersFile has that list, one address a line, in place of Members. The group follows its changes.
	MembersFile string
	// CertFile, KeyFile and CAFile are in PEM, for mutual TLS. Without them Listen must be a loopback address.
	CertFile, KeyFile, CAFile string
}

func (o GroupOptions) enabled() bool {
	return len(o.Members) > 0 || o.Listen+o.Address+o.MembersFile+o.CertFile+o.KeyFile+o.CAFile != ""
}

func (o GroupOptions) members() ([]string, error) {
	members := o.Members
	if o.MembersFile != "" {
		text, err := os.ReadFile(o.MembersFile)
		if err != nil {
			return nil, fmt.Errorf("the list of members: %w", err)
		}
		members = strings.Fields(strings.TrimPrefix(string(text), "\ufeff"))
	}
	if len(members) == 0 || len(members) > maxMembers {
		return nil, fmt.Errorf("the list of members has %d addresses; it needs 1 to %d", len(members), maxMembers)
	}
	for i, address := range members {
		if _, _, err := net.SplitHostPort(address); err != nil {
			return nil, fmt.Errorf("the list of members: %w", err)
		}
		if slices.Contains(members[:i], address) {
			return nil, fmt.Errorf("the list of members has %s twice", address)
		}
	}
	return members, nil
}

// join starts the member. The database is loaded in the background, once the member knows its place.
func (db *DB) join(storage database.Options) error {
	group := db.options.Group
	address := cmp.Or(group.Address, group.Listen)
	switch {
	case group.Listen == "":
		return errors.New("a member of a group needs an address to listen on for the others")
	case len(group.Members) > 0 && group.MembersFile != "":
		return errors.New("the members are given both as a list and in a file")
	case len(group.Members) > 0 && !slices.Contains(group.Members, address):
		return fmt.Errorf("this member's address, %s, is not in the list of members", address)
	}
	listener, err := net.Listen("tcp", group.Listen)
	if err != nil {
		return fmt.Errorf("listening for members: %w", err)
	}
	db.node, err = replica.Start(replica.Options{
		Database: storage, Listener: listener, Address: address, Members: group.members,
		TLS: replica.TLSFiles{Cert: group.CertFile, Key: group.KeyFile, CA: group.CAFile},
		BeforeFounding: func() (err error) {
			if db.options.RestoreFrom != nil {
				_, err = database.RestoreLocked(wal.OS, storage.Dir, db.options.RestoreFrom)
			}
			return err
		},
		Serve:       func(store *database.DB) replica.Instance { return db.load(store) },
		ServeClient: func(ctx context.Context, client net.Conn) { db.serveAsPrimary(ctx, client) },
	})
	if err != nil {
		return errors.Join(err, listener.Close())
	}
	db.release = db.node.Close
	return nil
}

// members lists the group as its primary sees it.
func (db *DB) members() []replica.Member {
	if db.node == nil {
		return nil
	}
	return db.node.Members()
}
