package change

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/analyticsmcp/analytics-mcp/internal/caller"
	"github.com/analyticsmcp/analytics-mcp/internal/plain"
	"github.com/analyticsmcp/analytics-mcp/internal/store"
	"github.com/analyticsmcp/analytics-mcp/vendors"
)

// Approver is asked before a valid token is used. Any error stops the write and is passed on.
// An answer that arrives in a later call counts only if it carries the challenge.
type Approver func(ctx context.Context, preview *Result, challenge string) error

// ErrDeclined is the error of an Approver whose person did not say yes. It ends the token in every process.
var ErrDeclined = errors.New("they did not give it")

// Set previews a request or, given its preview's token, carries it out. approve may be nil.
func (s *Service) Set(ctx context.Context, account *vendors.Account, request Request, approve Approver) (*Result, error) {
	if account.Problem != nil {
		return nil, account.Problem
	}
	changes, err := s.changesOf(ctx, account, request)
	if err != nil {
		return nil, err
	}
	if request.Confirm == "" {
		return s.preview(ctx, account, changes, "")
	}
	result, err := s.useToken(ctx, account, request.Confirm, changes, approve)
	if refused, ok := errors.AsType[refusal](err); ok {
		return s.preview(ctx, account, changes, string(refused))
	}
	return result, err
}

// refusal says why a token is not good for a request, which then gets a new preview.
type refusal string

func (r refusal) Error() string { return string(r) }

func (s *Service) useToken(ctx context.Context, account *vendors.Account, token string, changes []Change, approve Approver) (*Result, error) {
	record, err := s.redeem(ctx, account, token, changes)
	if err != nil {
		return nil, err
	}
	if record.stored.Settled {
		return record.repeated(account), nil
	}
	if approve != nil && !record.wasSent() {
		if err := s.ask(ctx, account, record, approve); err != nil {
			return nil, err
		}
	}
	return s.confirm(ctx, account, token, changes)
}

func (s *Service) ask(ctx context.Context, account *vendors.Account, record *record, approve Approver) error {
	if record.Challenge == "" {
		return refusal("that token is from an older release")
	}
	err := approve(ctx, record.result(account), record.Challenge)
	if errors.Is(err, ErrDeclined) {
		return errors.Join(err, s.Store.Decline(context.WithoutCancel(ctx), record.stored))
	}
	return err
}

// redeem finds a token's preview, or returns a refusal if the token is not good for these changes.
func (s *Service) redeem(ctx context.Context, account *vendors.Account, token string, changes []Change) (*record, error) {
	record, err := s.load(ctx, digest(token))
	if errors.Is(err, store.ErrNotFound) {
		return nil, refusal(fmt.Sprintf("confirm %q is not a token from a preview", plain.Line(token, 40)))
	}
	if err != nil {
		return nil, err
	}
	now, err := s.Store.Now(ctx)
	if err != nil {
		return nil, err
	}
	age := now.Sub(record.stored.PreviewedAt)
	switch {
	case record.Caller != caller.From(ctx).Name || record.Account != account.DataKey():
		return nil, refusal("that token was given to another caller, or under another secret")
	case record.stored.Settled && !record.wasSent():
		return nil, refusal("the user declined that token, so do not ask again unless they bring it up")
	case record.Asked != askedDigest(changes):
		return nil, refusal("that token is for other overrides than these")
	case !record.wasSent() && (age >= tokenLifetime || age < -time.Minute):
		return nil, refusal("that token has expired")
	}
	return record, nil
}

func (s *Service) confirm(ctx context.Context, account *vendors.Account, token string, changes []Change) (*Result, error) {
	release, err := s.lock(ctx, account)
	if errors.Is(err, errBusy) {
		// The write in the way may be this token's own.
		if r, err := s.load(context.WithoutCancel(ctx), digest(token)); err == nil && r.wasSent() {
			return r.repeated(account), nil
		}
	}
	if err != nil {
		return nil, err
	}
	handedOver := false
	defer func() {
		if !handedOver {
			release()
		}
	}()

	// Another process may have used the token while we waited.
	record, err := s.redeem(ctx, account, token, changes)
	if err != nil {
		return nil, err
	}
	if record.wasSent() {
		_ = s.settle(ctx, account, record, false) // if it cannot be read back, the result still says unknown
		return record.repeated(account), nil
	}

	// After this write, reading back could no longer tell what became of an earlier one for the same holders.
	if err := s.settleAll(ctx, account, record); err != nil {
		return nil, fmt.Errorf("nothing was written, since %w", err)
	}
	cleared, err := s.check(ctx, account, record)
	if changed, ok := errors.AsType[changedError](err); ok {
		return nil, refusal(changed.Error())
	}
	if err != nil {
		return nil, fmt.Errorf("nothing was written, since %w", err)
	}
	// From here the process must not exit before the write.
	s.writes.Add(1)
	defer s.writes.Done()
	if err := s.markSent(ctx, record); err != nil {
		cleared.quota.Release(ctx)
		return nil, err
	}

	pending := record.result(account)
	pending.Note("The write is still under way. Call again with the same token, or look at " + account.Vendor.Name + "_budget_history; it will not be sent twice.")
	handedOver = true
	done := make(chan *Result, 1)
	s.writes.Go(func() {
		result := s.write(context.WithoutCancel(ctx), account, record, cleared)
		release()
		done <- result
	})
	select {
	case result := <-done:
		return result, nil
	case <-ctx.Done():
		return pending, nil
	}
}

// repeated is the result for a token that has been used before.
func (r *record) repeated(account *vendors.Account) *Result {
	result := r.result(account)
	result.Note("This token was already used. This is the result of that write, and nothing was sent again.")
	if result.Status == Unknown && !r.stored.Settled {
		result.Note("It is still under way, or cannot be read back yet. Call again with the same token, or look at " + account.Vendor.Name + "_budget_history.")
	}
	return result
}

// markSent records the write, with every outcome unknown, before anything is sent.
func (s *Service) markSent(ctx context.Context, record *record) (err error) {
	if err := ctx.Err(); err != nil {
		return fmt.Errorf("the call ended first (%w), so nothing was written; confirm again", err)
	}
	if record.stored.SentAt, err = s.Store.Now(ctx); err != nil {
		return err
	}
	record.stored.Owner = record.Account // the preview may be an earlier release's
	for i := range record.Changes {
		record.Changes[i].Outcome = Unknown
	}
	ours, err := s.Store.MarkSent(context.WithoutCancel(ctx), record.encoded())
	if err == nil && !ours {
		err = errors.New("another call has just used or declined this token; call again with it to see which")
	}
	return err
}
