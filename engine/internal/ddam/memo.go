package ddam

import (
	"encoding/binary"

	"github.com/tesseract-db/tesseract/engine/internal/arena"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// notes keeps some bytes for each input row.
type notes struct {
	refs   *arena.Words
	blocks *arena.Arena
}

const noteHeader = 4

func newNotes(budget *arena.Budget) *notes {
	return &notes{refs: arena.NewWords(budget), blocks: arena.New(budget)}
}

func (n *notes) release() {
	if n != nil {
		n.refs.Release()
		n.blocks.Release()
	}
}

func (n *notes) get(rid mvcc.RID) []byte {
	if n == nil {
		return nil
	}
	ref := arena.Ref(n.refs.Load(rid))
	if ref == 0 {
		return nil
	}
	return ref.Bytes(noteHeader + int(binary.LittleEndian.Uint32(ref.Bytes(noteHeader))))[noteHeader:]
}

// set replaces a row's note. An empty one takes no memory.
func (n *notes) set(shard int, rid mvcc.RID, note []byte) (err error) {
	var ref arena.Ref
	if len(note) > 0 {
		if ref, err = n.blocks.Alloc(shard, noteHeader+len(note)); err != nil {
			return err
		}
		block := ref.Bytes(noteHeader + len(note))
		binary.LittleEndian.PutUint32(block, uint32(len(note)))
		copy(block[noteHeader:], note)
	}
	if old := n.get(rid); old != nil {
		n.blocks.Free(shard, arena.Ref(n.refs.At(rid).Swap(uint64(ref))), noteHeader+len(old))
	} else if ref != 0 {
		n.refs.At(rid).Store(uint64(ref))
	}
	return nil
}

// appendKeys appends, for each target that is being built, a two-byte length and the key. With that for
// a note, a stage can remove a changed row's entries without the row's old version, so that version
// cleanup need not wait for an index build.
func appendKeys(note []byte, targets []Target, keys []Key) []byte {
	for i, key := range keys {
		if !targets[i].Existing {
			note = append(binary.LittleEndian.AppendUint16(note, uint16(len(key.Bytes))), key.Bytes...)
		}
	}
	return note
}

func removeKeys(note []byte, rid mvcc.RID, targets []Target) {
	for _, target := range targets {
		if len(note) == 0 || target.Existing {
			continue
		}
		end := 2 + int(binary.LittleEndian.Uint16(note))
		if end > 2 {
			target.Index.Delete(note[2:end], rid)
		}
		note = note[end:]
	}
}

// fanOut links each input row to the output record IDs that it owns. The words hold IDs plus one.
type fanOut struct{ first, next *arena.Words }

// of returns the newest first.
func (f *fanOut) of(input mvcc.RID, outputs []mvcc.RID) []mvcc.RID {
	for link := f.first.Load(input); link != 0; link = f.next.Load(link - 1) {
		outputs = append(outputs, link-1)
	}
	return outputs
}

func (f *fanOut) add(input, output mvcc.RID) {
	if older := f.first.At(input).Swap(output + 1); older != 0 {
		f.next.At(output).Store(older)
	}
}
