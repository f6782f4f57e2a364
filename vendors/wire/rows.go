package wire

import (
	"context"
	"encoding/json"
)

// EachRow fetches every page of a list and passes each row to add, decoded as a Row.
func EachRow[Row any](ctx context.Context, s Sender, r Request, add func(Row) error) error {
	return EachPage(ctx, s, r, func(p Page) error { return DecodeRows(p, add) })
}

// DecodeRows passes each of a page's rows to add, decoded as a Row.
func DecodeRows[Row any](p Page, add func(Row) error) error {
	for _, raw := range p.Rows {
		var row Row
		if err := json.Unmarshal(raw, &row); err != nil {
			return err
		}
		if err := add(row); err != nil {
			return err
		}
	}
	return nil
}

// Whole fetches a reply that is no list and passes it to add, decoded as a T.
func Whole[T any](ctx context.Context, s Sender, r Request, add func(T) error) error {
	return EachPage(ctx, s, r, func(p Page) error {
		var body T
		if err := json.Unmarshal(p.raw, &body); err != nil {
			return err
		}
		return add(body)
	})
}
