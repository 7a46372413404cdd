// Package sqlerr is the error that clients see: PostgreSQL's SQLSTATE and report fields.
package sqlerr

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgerrcode"
)

// Error is a PostgreSQL error report. Only Code and Message are always set.
type Error struct {
	Code    string
	Message string
	Detail  string
	Hint    string
	Where   string
	// Position counts characters of the query from 1; 0 means none.
	Position int

	Schema, Table, Column, DataType, Constraint, Routine string

	// Keys holds the primary keys of rows that stopped a schema change.
	Keys []string
	// Redacted is Message without cell values, where Message may hold some.
	Redacted string
	// Quotes has the OIDs of the tables whose cells are in Detail.
	Quotes []uint32
}

func (e *Error) Error() string { return e.Message + " (SQLSTATE " + e.Code + ")" }

// New formats an error with the given SQLSTATE.
func New(code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// Unsupported names a PostgreSQL feature that Tesseract lacks.
func Unsupported(format string, args ...any) *Error {
	return New(pgerrcode.FeatureNotSupported, format+" is not supported", args...)
}

// WithDetail sets Detail and returns e.
func (e *Error) WithDetail(format string, args ...any) *Error {
	e.Detail = fmt.Sprintf(format, args...)
	return e
}

// Quoting adds to Quotes and returns e.
func (e *Error) Quoting(table uint32) *Error {
	e.Quotes = append(slices.Clip(e.Quotes), table)
	return e
}

// WithHint sets Hint and returns e.
func (e *Error) WithHint(format string, args ...any) *Error {
	e.Hint = fmt.Sprintf(format, args...)
	return e
}

// From returns the report for any non-nil error. An error with no SQLSTATE is an internal one.
func From(err error) *Error {
	if report, ok := errors.AsType[*Error](err); ok {
		return report
	}
	switch {
	case errors.Is(err, context.Canceled):
		return New(pgerrcode.QueryCanceled, "canceling statement due to user request")
	case errors.Is(err, context.DeadlineExceeded):
		return New(pgerrcode.QueryCanceled, "canceling statement due to statement timeout")
	}
	return New(pgerrcode.InternalError, "%v", err)
}

// Code returns the SQLSTATE of err, or "" for nil.
func Code(err error) string {
	if err == nil {
		return ""
	}
	return From(err).Code
}
