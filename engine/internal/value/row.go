package value

import (
	"encoding/binary"
	"math"
	"unsafe"
)

// The row format. Rows lie in slabs, the log and checkpoints, so it can only ever be extended.
//
// A row is a 16-bit count of cells, then the cells. Everything is little-endian and unaligned.
// A cell is one of these tags and its payload, so a row decodes without its schema, and one written
// before a column was added or dropped stays valid. A word always takes its type's full width, so
// that updating a number leaves the row in its size class.
const (
	tagNull    = 0
	tagInt8    = 1 // 1 byte: boolean
	tagInt16   = 2 // 2 bytes, sign-extended: smallint
	tagInt32   = 3 // 4 bytes, sign-extended: integer, date
	tagWord    = 4 // 8 bytes: every other word
	tagFloat32 = 5 // 4 bytes, widened: real
	tagLong    = 6 // a 32-bit length, then that many bytes
	// Tags 7 to 15 are reserved.
	tagShort = 16 // tag - tagShort bytes

	maxShortLength = math.MaxUint8 - tagShort
	rowHeaderSize  = 2
)

// AppendRow appends the stored form of row, whose cells have the given types.
func AppendRow(dst []byte, types []Type, row []Datum) []byte {
	dst = binary.LittleEndian.AppendUint16(dst, uint16(len(row)))
	types = types[:len(row)]
	for i, d := range row {
		if d.IsNull() {
			dst = append(dst, tagNull)
		} else {
			dst = appendCell(dst, types[i].kind(), d)
		}
	}
	return dst
}

func appendCell(dst []byte, k kind, d Datum) []byte {
	switch k {
	case kindBool:
		return append(dst, tagInt8, byte(d.word))
	case kindInt16:
		return append(dst, tagInt16, byte(d.word), byte(d.word>>8))
	case kindInt32:
		return append(dst, tagInt32, byte(d.word), byte(d.word>>8), byte(d.word>>16), byte(d.word>>24))
	case kindInt64, kindFloat64:
		return binary.LittleEndian.AppendUint64(append(dst, tagWord), d.word)
	case kindFloat32:
		return binary.LittleEndian.AppendUint32(append(dst, tagFloat32), math.Float32bits(float32(d.Float())))
	case kindNumeric:
		if d.isSmallNumeric() {
			return binary.LittleEndian.AppendUint64(append(dst, tagWord), d.word)
		}
	}
	return appendString(dst, d.bytes)
}

func appendString(dst []byte, s string) []byte {
	if len(s) <= maxShortLength {
		dst = append(dst, byte(tagShort+len(s)))
	} else {
		dst = binary.LittleEndian.AppendUint32(append(dst, tagLong), uint32(len(s)))
	}
	return append(dst, s...)
}

// DecodeRow fills into with the first cells of a row that AppendRow wrote, and returns how many it
// filled. Strings alias src; Clone those that must outlive it.
func DecodeRow(src []byte, into []Datum) int {
	return decodeRow(unsafe.String(unsafe.SliceData(src), len(src)), into)
}

func decodeRow(src string, into []Datum) int {
	n := min(int(load16(src)), len(into))
	decodeCells(src[rowHeaderSize:], into[:n])
	return n
}

// decodeCells fills into and returns the bytes after the last cell.
func decodeCells(src string, into []Datum) string {
	for i := range into {
		switch tag := src[0]; tag {
		case tagNull:
			into[i], src = Null, src[1:]
		case tagInt8:
			into[i], src = Int(int64(int8(src[1]))), src[2:]
		case tagInt16:
			into[i], src = Int(int64(int16(load16(src[1:])))), src[3:]
		case tagInt32:
			into[i], src = Int(int64(int32(load32(src[1:])))), src[5:]
		case tagWord:
			into[i], src = Int(int64(load64(src[1:]))), src[9:]
		case tagFloat32:
			into[i], src = Float(float64(math.Float32frombits(load32(src[1:])))), src[5:]
		case tagLong:
			end := 5 + int(load32(src[1:]))
			into[i], src = Text(src[5:end]), src[end:]
		default:
			end := 1 + int(tag) - tagShort
			into[i], src = Text(src[1:end]), src[end:]
		}
	}
	return src
}

// NewRecord makes a value of the record type t.
func NewRecord(t Type, fields []Datum) Datum {
	return ownedBytes(AppendRow(nil, t.Fields.Types, fields))
}

// Record returns the fields of a record.
func (d Datum) Record() []Datum {
	fields := make([]Datum, load16(d.bytes))
	decodeRow(d.bytes, fields)
	return fields
}

// ownedBytes makes a datum of a buffer that nobody will write to again.
func ownedBytes(b []byte) Datum { return Text(unsafe.String(unsafe.SliceData(b), len(b))) }

func load16(s string) uint16 {
	_ = s[1]
	return uint16(s[0]) | uint16(s[1])<<8
}

func load32(s string) uint32 {
	_ = s[3]
	return uint32(s[0]) | uint32(s[1])<<8 | uint32(s[2])<<16 | uint32(s[3])<<24
}

func load64(s string) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}
