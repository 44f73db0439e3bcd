package stuntdb_test

import (
	"testing"

	"stuntdb"
)

func oneID(s *statement) (*response, error) { return stuntdb.Rows(row{s.Value("id")}), nil }

func TestOneValueOfAnInListFailsUnlessAllAreEqual(t *testing.T) {
	fails(t, ask(t, oneID).Column("id", stuntdb.UsageEqual, 1, 1, 2), "3 values", `Values("id")`, "helpers_test.go:")
	equal(t, ask(t, oneID).Column("id", stuntdb.UsageEqual, 1, 1).Run().Rows, []row{{int64(1)}})
}

func TestTwoBoundsOfAColumnAreNoList(t *testing.T) {
	question := ask(t, oneID).Column("id", stuntdb.UsageGreater, 1).Column("id", stuntdb.UsageLess, 9)
	equal(t, question.Run().Rows, []row{{int64(1)}})
}

func TestAHandlerThatTakesAllValuesMayAlsoReadOne(t *testing.T) {
	question := ask(t, func(s *statement) (*response, error) {
		return stuntdb.Rows(row{s.Value("id"), len(s.Values("id"))}), nil
	})
	equal(t, question.Column("id", stuntdb.UsageEqual, 4, 5).Run().Rows, []row{{int64(4), int64(2)}})
}

func TestOneCellOfABatchFailsEvenIfAllAreEqual(t *testing.T) {
	question := ask(t, oneID).Kind(stuntdb.KindInsert).Rows(named{"id": 1}, named{"id": 1})
	fails(t, question, "2 rows", `"id"`, "Rows()")
}

func TestRowsGivesAWholeBatch(t *testing.T) {
	batch := []named{{"id": int64(1), "title": "Dune"}, {"id": int64(2)}}
	ask(t, func(s *statement) (*response, error) {
		equal(t, s.Value("id"), any(int64(1)))
		equal(t, s.Rows(), batch)
		return nil, nil
	}).Kind(stuntdb.KindInsert).Rows(batch...).Run()
}

func TestRowsFailsIfACellHasTwoValues(t *testing.T) {
	question := ask(t, func(s *statement) (*response, error) { return stuntdb.NamedRows(s.Rows()...), nil })
	question.Kind(stuntdb.KindInsert).Column("id", stuntdb.UsageAssigned, 1)
	fails(t, question.Column("id", stuntdb.UsageAssigned, 2), `assigns "id" twice`)
}

func TestRowsOfAnUpdateDoesNotCoverItsInList(t *testing.T) {
	question := ask(t, func(s *statement) (*response, error) {
		equal(t, s.Rows(), []named{{"title": "Emma"}})
		return oneID(s)
	}).Kind(stuntdb.KindUpdate).Column("title", stuntdb.UsageAssigned, "Emma")
	fails(t, question.Column("id", stuntdb.UsageEqual, 1, 2), "2 values")
}

func TestLimitAndOffsetGoByNameUnlessAColumnDoes(t *testing.T) {
	question := ask(t, func(s *statement) (*response, error) {
		return stuntdb.Rows(row{s.Value("offset"), s.Value("limit")}), nil
	}).Column("", stuntdb.UsageLimit, 10).Column("", stuntdb.UsageOffset, 20)
	equal(t, question.Run().Rows, []row{{int64(20), int64(10)}})
	equal(t, question.Column("limit", stuntdb.UsageEqual, 5).Run().Rows, []row{{int64(20), int64(5)}})
}

func TestAStatementOfTheUsersOwnGivesItsValues(t *testing.T) {
	own := statement{Arguments: []stuntdb.Argument{{Column: "id", Value: 1}, {Column: "id", Value: 2}}}
	equal(t, own.Value("id"), any(1))
	equal(t, own.Values("id"), []any{1, 2})
}
