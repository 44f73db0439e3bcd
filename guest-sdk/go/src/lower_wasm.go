package stuntdb

// Writes results into the transfer memory. None of the plugin's code may run meanwhile, since its
// calls to the host release that memory.

import (
	"maps"
	"slices"
)

func lowerRoute(route *Route) rawRoute {
	raw := rawRoute{
		pattern: route.pattern,
		text:    lendText(route.text),
		shape:   lowerShape(route.arguments, route.columns),
		place:   lendText(route.place),
	}
	if index := slices.Index(kinds, route.kind); index >= 0 {
		raw.kind = option[uint8]{some: true, value: uint8(index)}
	}
	return raw
}

func lowerShape(arguments []string, columns []Column) option[rawShape] {
	return option[rawShape]{
		some:  len(arguments) > 0 || len(columns) > 0,
		value: rawShape{arguments: lendEach(arguments, lendText), columns: lendEach(columns, lowerColumn)},
	}
}

func lowerColumn(column Column) rawColumn {
	return rawColumn{name: lendText(column.Name), sqlType: lendText(column.Type), nullable: column.Nullable}
}

func lowerMessage(m *message) rawResponse {
	raw := rawResponse{outcome: m.outcome, warnings: lendEach(m.warnings, lowerDiagnostic), delayMs: m.delayMs}
	var partial *resultSet
	switch m.outcome {
	case outcomeRows:
		*caseOf[rawResult](&raw.payload) = lowerResult(m.result)
	case outcomeChanged:
		*caseOf[rawChange](&raw.payload) = rawChange{count: m.count, returned: lowerOptionalResult(m.result)}
	case outcomeError:
		*caseOf[rawDiagnostic](&raw.payload) = lowerDiagnostic(m.sqlError)
		partial = m.result
	case outcomeDisconnect:
		partial = m.result
	}
	if partial != nil || m.out != nil || len(m.earlier) > 0 || len(m.notifications) > 0 {
		raw.extras.some = true
		raw.extras.value = rawExtras{
			earlier:       lendEach(m.earlier, lowerResult),
			partial:       lowerOptionalResult(partial),
			out:           lowerOptionalResult(m.out),
			notifications: lendEach(m.notifications, lowerNotification),
		}
	}
	return raw
}

func lowerResult(result *resultSet) rawResult {
	return rawResult{
		columns: lendEach(result.columns, lowerColumn),
		inOrder: result.inOrder,
		cells:   rawCells{tag: cellsPacked, bytes: lend(result.cells...)},
	}
}

func lowerOptionalResult(result *resultSet) option[rawResult] {
	if result == nil {
		return option[rawResult]{}
	}
	return option[rawResult]{some: true, value: lowerResult(result)}
}

func lowerNotification(notification Notification) [2]span {
	return [2]span{lendText(notification.Channel), lendText(notification.Payload)}
}

func lowerDiagnostic(diagnostic *SQLError) rawDiagnostic {
	field := func(name string) [2]span { return [2]span{lendText(name), lendText(diagnostic.Fields[name])} }
	return rawDiagnostic{
		sqlstate: lendText(diagnostic.SQLState),
		message:  lendText(diagnostic.Message),
		fields:   lendEach(slices.Sorted(maps.Keys(diagnostic.Fields)), field),
	}
}
