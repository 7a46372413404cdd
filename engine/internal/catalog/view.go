package catalog

// View is a stored query.
type View struct {
	Header
	Query   string   `json:"query"`
	Columns []Column `json:"columns"`
	Reads   []Read   `json:"reads,omitempty"`
	// Replaced counts the new queries that it has been given while this engine ran. A rename only respells one.
	Replaced int `json:"-"`
}

// Read is a view's dependency on an object and, for a table or view, on some of its columns.
type Read struct {
	Object ID    `json:"object"`
	Slots  []int `json:"slots,omitempty"`
}

// Names implements Object.
func (v *View) Names() []Name { return []Name{{Relations, v.Schema, v.Name}} }
