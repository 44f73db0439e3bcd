package stuntdb

// The functions that the host calls. Each returns the address of its result, if it has one. A
// string or a list arrives as its address and its length.

// The forms that the host has prepared, by slot.
var forms [256]*form

//go:wasmexport stuntdb:plugin/handler@0.2.0#routes
func exportRoutes() uint32 {
	defer reportPanic()
	if closed = true; len(routes) == 0 {
		panic("the plugin declares no route; call SQL, Regex, Table or Any in an init function")
	}
	return lend(lendEach(routes, lowerRoute)).address
}

//go:wasmexport stuntdb:plugin/handler@0.2.0#prepare
func exportPrepare(
	slot, route, normalized, normalizedLength, kind, tables, tableCount, selected, selectedCount,
	arguments, argumentCount, _, _, fields, fieldCount uint32,
) {
	defer reportPanic()
	defer releaseTransfer()
	forms[slot] = &form{
		route:      routes[route],
		normalized: span{address: normalized, length: normalizedLength}.text(),
		kind:       kinds[kind],
		tables:     liftTexts(span{address: tables, length: tableCount}),
		selected:   liftTexts(span{address: selected, length: selectedCount}),
		arguments:  liftEach(span{address: arguments, length: argumentCount}, liftArgument),
		fields:     liftEach(span{address: fields, length: fieldCount}, liftTexts),
	}
	forms[slot].findRows()
}

//go:wasmexport stuntdb:plugin/handler@0.2.0#describe
func exportDescribe(slot uint32, connection uint64, inTransaction bool, values, length uint32) uint32 {
	defer reportPanic()
	call := liftCall(forms[slot], connection, inTransaction, span{address: values, length: length})
	var shape Shape
	if describe := call.form.route.describe; describe != nil {
		shape = describe(call.statement)
	}
	return lend(lowerShape(shape.Arguments, parseColumns(shape.Columns))).address
}

//go:wasmexport stuntdb:plugin/handler@0.2.0#handle
func exportHandle(slot uint32, connection uint64, inTransaction bool, values, length uint32) uint32 {
	defer reportPanic()
	call := liftCall(forms[slot], connection, inTransaction, span{address: values, length: length})
	var answer option[rawResponse]
	if encoded := call.handle(); encoded != nil {
		answer.some, answer.value = true, lowerMessage(encoded)
	}
	return lend(answer).address
}
