package table

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Layout converts between a table's stored rows and their values by slot.
type Layout struct {
	Types []value.Type
	// Missing holds what each slot is in a row stored before it existed.
	Missing []value.Datum
	dropped []int
}

// LayoutOf returns the layout of a version of a table.
func LayoutOf(def *catalog.Table) Layout {
	l := Layout{Types: def.Types(), Missing: make([]value.Datum, len(def.Columns))}
	for slot, column := range def.Columns {
		l.Missing[slot] = column.MissingValue()
		if column.Dropped {
			l.dropped = append(l.dropped, slot)
		}
	}
	return l
}

// NewRow returns a row of NULLs.
func (l *Layout) NewRow() []value.Datum { return make([]value.Datum, len(l.Types)) }

// Decode fills row from stored, which its strings go on pointing into. Dropped slots may hold anything.
func (l *Layout) Decode(stored []byte, row []value.Datum) {
	if n := value.DecodeRow(stored, row[:len(l.Types)]); n < len(l.Types) {
		copy(row[n:], l.Missing[n:])
	}
}

// AppendSlots appends a stored row's values in some slots, and decodes no further than the last of them.
func (l *Layout) AppendSlots(dst []value.Datum, stored []byte, slots []int) []value.Datum {
	if len(slots) == 0 {
		return dst
	}
	var buffer [24]value.Datum
	width := slices.Max(slots) + 1
	front := slices.Grow(buffer[:0], width)[:width]
	if n := value.DecodeRow(stored, front); n < width {
		copy(front[n:], l.Missing[n:])
	}
	for _, slot := range slots {
		dst = append(dst, front[slot])
	}
	return dst
}

// Encode appends row's stored form to dst. It sets the row's dropped slots to NULL.
func (l *Layout) Encode(dst []byte, row []value.Datum) []byte {
	for _, slot := range l.dropped {
		row[slot] = value.Null
	}
	return value.AppendRow(dst, l.Types, row[:len(l.Types)])
}

// Pick returns a row's values in the given slots.
func Pick[T value.Datum | value.Type](row []T, slots []int) []T {
	picked := make([]T, len(slots))
	for i, slot := range slots {
		picked[i] = row[slot]
	}
	return picked
}

func differ(a, b []value.Datum, slots []int) bool {
	for _, slot := range slots {
		if a[slot] != b[slot] {
			return true
		}
	}
	return false
}
