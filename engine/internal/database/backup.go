package database

import (
	"io"
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/wal"
	"github.com/tesseract-db/tesseract/internal/backup"
)

// Backup returns a function that yields a backup of the newest commit, piece by piece, and then
// nil. A piece is valid until the next call. The caller must be pinned from before until it is done.
func (db *DB) Backup() (next func() []byte) {
	snapshot := mvcc.Snapshot{Seq: db.Store.Visible()}
	nextRecord := snapshot.Records(db.contents(snapshot))
	var encoder backup.Encoder
	piece, begun, ended := encoder.Header(nil, time.Now()), false, false
	return func() []byte {
		if ended {
			return nil
		}
		if !begun {
			begun = true
		} else if record := nextRecord(); record != nil {
			piece = encoder.Record(piece[:0], record)
		} else {
			piece, ended = encoder.End(piece[:0]), true
		}
		return piece
	}
}

// Restore fills dir from the backup that open returns, and reports whether it did. It does not call
// open if dir holds a database, and does nothing if open returns nil. The backup becomes a
// checkpoint that no log precedes, so a failure or a crash leaves dir as empty as it was.
func Restore(fs wal.FS, dir string, open func() (io.ReadCloser, error)) (restored bool, err error) {
	lock, err := wal.Lock(fs, dir)
	if err != nil {
		return false, err
	}
	defer lock.Close()
	return RestoreLocked(fs, dir, open)
}

// RestoreLocked is Restore for a caller that holds the directory's lock.
func RestoreLocked(fs wal.FS, dir string, open func() (io.ReadCloser, error)) (restored bool, err error) {
	if used, err := wal.HasData(fs, dir); used || err != nil {
		return false, err
	}
	source, err := open()
	if source == nil || err != nil {
		return false, err
	}
	defer source.Close()

	file, err := wal.CreateCheckpoint(fs, dir, wal.CheckpointInfo{ReplayFrom: 1})
	if err != nil {
		return false, err
	}
	defer file.Abort()
	if _, err := backup.Read(source, file.Append); err != nil {
		return false, err
	}
	err = file.Commit()
	return err == nil, err
}
