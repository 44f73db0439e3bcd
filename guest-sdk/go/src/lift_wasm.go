package stuntdb

// Copies what the host has written out of the transfer memory.

import "slices"

func liftEach[R, T any](items span, lift func(R) T) []T {
	lifted := make([]T, items.length)
	for index, item := range view[R](items) {
		lifted[index] = lift(item)
	}
	return lifted
}

func liftTexts(texts span) []string { return liftEach(texts, span.text) }

func liftArgument(raw rawArgument) formArgument {
	argument := formArgument{usage: usages[raw.usage], place: raw.place}
	if raw.column.some {
		argument.column = raw.column.value.text()
	}
	return argument
}

func liftCall(form *form, connection uint64, inTransaction bool, packed span) *call {
	defer releaseTransfer()
	rest := reader(view[byte](packed))
	values := rest.items(uint64(len(form.arguments)))
	return newCall(form, rest.item().(string), values, connection, inTransaction)
}

// liftMessage leaves out the parts that an Answer does not show.
func liftMessage(raw *rawResponse) *message {
	m := &message{outcome: raw.outcome, warnings: liftEach(raw.warnings, liftDiagnostic)}
	if raw.extras.some {
		m.earlier = liftEach(raw.extras.value.earlier, liftResult)
		m.result = liftOptionalResult(raw.extras.value.partial)
	}
	switch raw.outcome {
	case outcomeRows:
		m.result = liftResult(*caseOf[rawResult](&raw.payload))
	case outcomeChanged:
		change := caseOf[rawChange](&raw.payload)
		m.count, m.result = change.count, liftOptionalResult(change.returned)
	case outcomeError:
		m.sqlError = liftDiagnostic(*caseOf[rawDiagnostic](&raw.payload))
	}
	return m
}

func liftResult(raw rawResult) *resultSet {
	columns := liftEach(raw.columns, func(column rawColumn) Column {
		return Column{Name: column.name.text(), Type: column.sqlType.text(), Nullable: column.nullable}
	})
	return &resultSet{columns: columns, width: len(columns), cells: slices.Clone(view[byte](raw.cells.bytes))}
}

func liftOptionalResult(raw option[rawResult]) *resultSet {
	if !raw.some {
		return nil
	}
	return liftResult(raw.value)
}

func liftDiagnostic(raw rawDiagnostic) *SQLError {
	fields := make(map[string]string, raw.fields.length)
	for _, field := range view[[2]span](raw.fields) {
		fields[field[0].text()] = field[1].text()
	}
	return &SQLError{SQLState: raw.sqlstate.text(), Message: raw.message.text(), Fields: fields}
}
