package stuntdb

// A Kind says what sort of statement it is.
type Kind string

// The kinds of statement.
const (
	KindQuery       Kind = "query"
	KindInsert      Kind = "insert"
	KindUpdate      Kind = "update"
	KindDelete      Kind = "delete"
	KindCall        Kind = "call"
	KindDefinition  Kind = "definition"
	KindTransaction Kind = "transaction"
	KindSetting     Kind = "setting"
	KindOther       Kind = "other"
)

// A Usage is what the statement does with an argument.
type Usage string

// The usages. Each member of an IN list is UsageEqual.
const (
	UsageAssigned     Usage = "assigned"
	UsageEqual        Usage = "equal"
	UsageNotEqual     Usage = "not-equal"
	UsageLess         Usage = "less"
	UsageLessEqual    Usage = "less-equal"
	UsageGreater      Usage = "greater"
	UsageGreaterEqual Usage = "greater-equal"
	UsageLike         Usage = "like"
	UsageLimit        Usage = "limit"
	UsageOffset       Usage = "offset"
	UsageOther        Usage = "other"
)

// In the order of the interface's enums.
var (
	kinds = []Kind{
		KindQuery, KindInsert, KindUpdate, KindDelete, KindCall, KindDefinition, KindTransaction,
		KindSetting, KindOther,
	}
	usages = []Usage{
		UsageAssigned, UsageEqual, UsageNotEqual, UsageLess, UsageLessEqual, UsageGreater,
		UsageGreaterEqual, UsageLike, UsageLimit, UsageOffset, UsageOther,
	}
)

// An Argument is a bound parameter, or a literal lifted out of the statement's text.
type Argument struct {
	// nil, bool, int64, float64, string or []byte. Decimals, dates, UUIDs, JSON and arrays are
	// strings, as PostgreSQL prints them.
	Value any
	// The column it is compared with or assigned to; empty if the statement does not say.
	Column string
	Usage  Usage
}

// A Statement is what a handler answers.
type Statement struct {
	// As the driver sent it.
	SQL string
	// One spelling for all equivalent texts; every argument is a numbered placeholder.
	Normalized string
	Kind       Kind
	Tables     []string
	// The source column of each item in the select or RETURNING list, else its label.
	Selected      []string
	Arguments     []Argument
	Connection    uint64
	InTransaction bool
}

// Value returns the value of the first argument of this column, or nil.
func (s *Statement) Value(column string) any {
	for _, argument := range s.Arguments {
		if argument.Column == column {
			return argument.Value
		}
	}
	return nil
}

// Values returns the value of every argument of this column, such as the members of an IN list.
func (s *Statement) Values(column string) []any {
	var values []any
	for _, argument := range s.Arguments {
		if argument.Column == column {
			values = append(values, argument.Value)
		}
	}
	return values
}
