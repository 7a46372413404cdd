package value

// Type is a SQL type with its modifier. Compare OIDs to learn whether two are the same type.
type Type struct {
	OID uint32 `json:"oid"`
	// Mod is PostgreSQL's typmod, or -1 for none. An array's applies to its elements.
	Mod int32 `json:"mod"`
	// Enum is set for an enum and for an array of one.
	Enum *Enum `json:"-"`
	// Fields is set for a record and for an array of one. Neither is ever stored in a table.
	Fields *Fields `json:"-"`
}

// Fields is the shape of a record.
type Fields struct {
	Names []string
	Types []Type
}

// RecordOf returns the type of records with the given fields.
func RecordOf(names []string, types []Type) Type {
	return Type{OID: RecordOID, Mod: -1, Fields: &Fields{Names: names, Types: types}}
}

var (
	enumInfo      = typeInfo{size: 4, category: EnumCategory}
	enumArrayInfo = typeInfo{size: -1, category: ArrayCategory}
	invalidInfo   = typeInfo{name: "???", sqlName: "???", size: -1, category: PseudoCategory}
)

func (t Type) info() *typeInfo {
	switch {
	case t.OID <= maxBuiltinOID && infos[t.OID] != nil:
		return infos[t.OID]
	case t.Enum == nil:
		return &invalidInfo
	case t.IsEnum():
		return &enumInfo
	}
	return &enumArrayInfo
}

func (t Type) kind() kind {
	switch {
	case t.OID <= maxBuiltinOID:
		return kinds[t.OID]
	case t.OID == t.Enum.OID:
		return kindFloat64
	}
	return kindArray
}

// Base returns t without its modifier.
func (t Type) Base() Type {
	t.Mod = -1
	return t
}

// Category returns t's typcategory.
func (t Type) Category() Category { return t.info().category }

// Preferred reports whether overload resolution favours t within its category.
func (t Type) Preferred() bool {
	switch t.OID {
	case BoolOID, TextOID, OidOID, Float8OID, TimestampTZOID, IntervalOID:
		return true
	}
	return false
}

// Size returns t's typlen, as a row description reports it: negative if it varies.
func (t Type) Size() int16 { return t.info().size }

// IsEnum reports whether t is an enum, as opposed to an array of one.
func (t Type) IsEnum() bool { return t.Enum != nil && t.OID == t.Enum.OID }

// IsArray reports whether t is an array, an int2vector or an oidvector.
func (t Type) IsArray() bool { return t.Category() == ArrayCategory }

// IsInteger reports whether t is smallint, integer or bigint.
func (t Type) IsInteger() bool { return t.OID == Int2OID || t.OID == Int4OID || t.OID == Int8OID }

// IsText reports whether t is text or varchar.
func (t Type) IsText() bool { return t.OID == TextOID || t.OID == VarcharOID }

// IsObjectName reports whether t is an OID that reads and prints as a name, such as regclass.
func (t Type) IsObjectName() bool {
	switch t.OID {
	case RegProcOID, RegClassOID, RegTypeOID, RegNamespaceOID, RegRoleOID:
		return true
	}
	return false
}

// Collatable reports whether t accepts a COLLATE clause.
func (t Type) Collatable() bool {
	if t.IsArray() {
		t = t.Elem()
	}
	return t.Category() == StringCategory
}

// Storable reports whether a table's column may have type t.
func (t Type) Storable() bool {
	if t.IsArray() {
		t = t.Elem()
	}
	return t.Category() != PseudoCategory && t.Category() != UnknownCategory
}

// Elem returns the element type of the array type t.
func (t Type) Elem() Type {
	if t.Enum != nil {
		t.OID = t.Enum.OID
	} else {
		t.OID = t.info().elemOID
	}
	return t
}

// ArrayOf returns the type of arrays of t. An array is its own, as in PostgreSQL;
// void and unknown have none.
func ArrayOf(t Type) (Type, bool) {
	switch {
	case t.Enum != nil:
		t.OID = t.Enum.ArrayOID
	case t.info().arrayOID != 0:
		t.OID = t.info().arrayOID
	}
	return t, t.IsArray()
}

// Name returns t's name in pg_type, such as "int4" or "_text".
func (t Type) Name() string {
	switch {
	case t.IsEnum():
		return t.Enum.Name
	case t.Enum != nil:
		return "_" + t.Enum.Name
	}
	return t.info().name
}

// String spells t as format_type does: "character varying(12)".
func (t Type) String() string {
	switch {
	case t.IsEnum():
		return QuoteIdentifier(t.Enum.Name)
	case t.IsArray() && t.OID != Int2VectorOID && t.OID != OidVectorOID:
		return t.Elem().String() + "[]"
	case t.Mod >= 0:
		return t.modifiedName()
	}
	return t.info().sqlName
}
