package stuntdb

// The functions that the host calls. Each returns the address of its result.

import (
	"errors"
	"maps"
	"slices"
	"strings"
)

//go:wasmexport stuntdb:plugin/handler@0.1.0#routes
func exportRoutes() uint32 {
	defer reportPanic()
	if closed = true; len(routes) == 0 {
		panic("the plugin declares no route; call SQL, Regex, Table or Any in an init function")
	}
	return lend(lendEach(routes, lowerRoute)).address
}

//go:wasmexport stuntdb:plugin/handler@0.1.0#describe
func exportDescribe(
	index, sql, sqlLength, normalized, normalizedLength, kind, tables, tableCount,
	selected, selectedCount, arguments, argumentCount uint32, connection uint64, inTransaction bool,
) uint32 {
	defer reportPanic()
	statement := liftStatement(kind, connection, inTransaction,
		sql, sqlLength, normalized, normalizedLength, tables, tableCount,
		selected, selectedCount, arguments, argumentCount)
	var shape Shape
	if describe := routes[index].describe; describe != nil {
		shape = describe(statement)
	}
	return lend(lowerShape(shape)).address
}

//go:wasmexport stuntdb:plugin/handler@0.1.0#handle
func exportHandle(
	index, sql, sqlLength, normalized, normalizedLength, kind, tables, tableCount,
	selected, selectedCount, arguments, argumentCount uint32, connection uint64, inTransaction bool,
) uint32 {
	defer reportPanic()
	statement := liftStatement(kind, connection, inTransaction,
		sql, sqlLength, normalized, normalizedLength, tables, tableCount,
		selected, selectedCount, arguments, argumentCount)
	response, err := routes[index].handler(statement)
	if err != nil {
		response = &Response{}
		if !errors.As(err, &response.Error) {
			panic(err)
		}
	}
	var answer option[rawResponse]
	if answer.some = response != nil; answer.some {
		answer.value = lowerResponse(response, routes[index], statement)
	}
	return lend(answer).address
}

// liftStatement takes the address and the length of each string and list, in the record's order.
func liftStatement(kind uint32, connection uint64, inTransaction bool, spans ...uint32) *Statement {
	defer releaseTransfer()
	field := func(index int) span { return span{address: spans[2*index], length: spans[2*index+1]} }
	return &Statement{
		SQL:           field(0).text(),
		Normalized:    field(1).text(),
		Kind:          kinds[kind],
		Tables:        liftEach(field(2), span.text),
		Selected:      liftEach(field(3), span.text),
		Arguments:     liftEach(field(4), liftArgument),
		Connection:    connection,
		InTransaction: inTransaction,
	}
}

func liftEach[R, T any](items span, lift func(R) T) []T {
	lifted := make([]T, items.length)
	for index, item := range view[R](items) {
		lifted[index] = lift(item)
	}
	return lifted
}

func liftArgument(raw rawArgument) Argument {
	argument := Argument{Usage: usages[raw.usage]}
	if raw.column.some {
		argument.Column = raw.column.value.text()
	}
	switch raw.tag {
	case valueBoolean:
		argument.Value = *caseOf[bool](&raw.payload)
	case valueInteger:
		argument.Value = *caseOf[int64](&raw.payload)
	case valueReal:
		argument.Value = *caseOf[float64](&raw.payload)
	case valueText:
		argument.Value = caseOf[span](&raw.payload).text()
	case valueBinary:
		argument.Value = append([]byte{}, view[byte](*caseOf[span](&raw.payload))...)
	}
	return argument
}

func lowerRoute(route *Route) rawRoute {
	raw := rawRoute{pattern: route.pattern, text: lendText(route.text), shape: lowerShape(route.shape)}
	if index := slices.Index(kinds, route.kind); index >= 0 {
		raw.kind = option[uint8]{some: true, value: uint8(index)}
	}
	return raw
}

func lowerShape(shape Shape) option[rawShape] {
	return option[rawShape]{
		some: len(shape.Arguments) > 0 || len(shape.Columns) > 0,
		value: rawShape{
			arguments: lendEach(shape.Arguments, lendText),
			columns:   lendEach(shape.Columns, lowerColumn),
		},
	}
}

// lowerColumn reads `name type` or `"a name" type`, and then perhaps `not null`.
func lowerColumn(text string) rawColumn {
	const notNull = " not null"
	text = strings.TrimSpace(text)
	rest := max(len(text)-len(notNull), 0)
	nullable := !strings.EqualFold(text[rest:], notNull)
	if !nullable {
		text = text[:rest]
	}
	name, sqlType, _ := strings.Cut(text, " ")
	if strings.HasPrefix(text, `"`) {
		// A quote in the name is doubled, so the first one that stands alone ends it.
		if end := strings.Index(strings.ReplaceAll(text[1:], `""`, "__"), `"`); end >= 0 {
			name, sqlType = strings.ReplaceAll(text[1:1+end], `""`, `"`), text[2+end:]
		}
	}
	return rawColumn{name: lendText(name), sqlType: lendText(strings.TrimSpace(sqlType)), nullable: nullable}
}

func lowerResponse(response *Response, route *Route, statement *Statement) rawResponse {
	// First, since it runs the plugin's code, which may release the transfer memory.
	columns, cells := response.pack(route, statement)
	result := rawResult{columns: lendEach(columns, lowerColumn), tag: cellsPacked, cells: lend(cells...)}
	raw := rawResponse{
		outcome:  response.outcome(statement.Kind),
		warnings: lendEach(response.Warnings, lowerDiagnostic),
		delayMs:  response.DelayMs,
	}
	switch raw.outcome {
	case outcomeRows:
		*caseOf[rawResult](&raw.payload) = result
	case outcomeChanged:
		change := rawChange{count: response.Count}
		change.returned = option[rawResult]{some: len(response.Rows) > 0, value: result}
		if change.count == 0 {
			change.count = uint64(len(response.Rows))
		}
		*caseOf[rawChange](&raw.payload) = change
	case outcomeError:
		*caseOf[rawDiagnostic](&raw.payload) = lowerDiagnostic(response.Error)
	}
	return raw
}

func lowerDiagnostic(diagnostic *SQLError) rawDiagnostic {
	field := func(name string) [2]span { return [2]span{lendText(name), lendText(diagnostic.Fields[name])} }
	return rawDiagnostic{
		sqlstate: lendText(diagnostic.SQLState),
		message:  lendText(diagnostic.Message),
		fields:   lendEach(slices.Sorted(maps.Keys(diagnostic.Fields)), field),
	}
}
