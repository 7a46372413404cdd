package mvcc

import (
	"context"
	"slices"
	"sync"
)

type nameLocks struct {
	sync.Mutex
	holders map[string][]nameHolder
}

type nameHolder struct {
	txn    *Txn
	shared bool
}

// LockName takes an exclusive lock on a name until the transaction ends. Schema changes lock what
// they edit; nothing else does, so they only ever wait for each other.
func (t *Txn) LockName(ctx context.Context, name string) error {
	return t.lockName(ctx, name, nameHolder{t, false})
}

// ShareName keeps others from LockName until the transaction ends.
func (t *Txn) ShareName(ctx context.Context, name string) error {
	return t.lockName(ctx, name, nameHolder{t, true})
}

func (t *Txn) lockName(ctx context.Context, name string, wanted nameHolder) error {
	names := &t.store.names
	for {
		names.Lock()
		holders := names.holders[name]
		i := slices.IndexFunc(holders, func(h nameHolder) bool { return h.txn != t && (!h.shared || !wanted.shared) })
		if i < 0 {
			if !slices.Contains(holders, wanted) {
				names.holders[name], t.names = append(holders, wanted), append(t.names, name)
			}
			names.Unlock()
			return nil
		}
		rival := holders[i]
		names.Unlock()
		err := t.WaitFor(ctx, rival.txn, func() bool {
			names.Lock()
			defer names.Unlock()
			return slices.Contains(names.holders[name], rival)
		})
		if err != nil {
			return err
		}
	}
}

func (t *Txn) unlockNamesSince(n int) {
	if len(t.names) == n {
		return
	}
	names := &t.store.names
	names.Lock()
	defer names.Unlock()
	for _, name := range t.names[n:] {
		holders := names.holders[name]
		last := len(holders) - 1
		for holders[last].txn != t {
			last--
		}
		if names.holders[name] = slices.Delete(holders, last, last+1); len(holders) == 1 {
			delete(names.holders, name)
		}
	}
	t.names = t.names[:n]
}
