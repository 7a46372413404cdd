package value

import (
	"math"
	"unsafe"
)

// AppendCells appends datums of any types, for DecodeCells. The form is never stored on disk.
func AppendCells(dst []byte, cells []Datum) []byte {
	for _, d := range cells {
		switch n := d.Int(); {
		case d.IsNull():
			dst = append(dst, tagNull)
		case d.bytes != wordMark:
			dst = appendString(dst, d.bytes)
		case n >= math.MinInt32 && n <= math.MaxInt32:
			dst = appendCell(dst, kindInt32, d)
		default:
			dst = appendCell(dst, kindInt64, d)
		}
	}
	return dst
}

// DecodeCells appends the datums that AppendCells wrote. Strings alias src.
func DecodeCells(dst []Datum, src []byte) []Datum {
	for rest := unsafe.String(unsafe.SliceData(src), len(src)); rest != ""; {
		dst = append(dst, Null)
		rest = decodeCells(rest, dst[len(dst)-1:])
	}
	return dst
}

// FirstCell returns the first datum that AppendCells wrote.
func FirstCell(src []byte) Datum {
	var cell [1]Datum
	decodeCells(unsafe.String(unsafe.SliceData(src), len(src)), cell[:])
	return cell[0]
}
