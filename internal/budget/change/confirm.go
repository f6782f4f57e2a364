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
func (s *Service) Set(ctx context.Context, a *vendors.Account, request Request, approve Approver) (*Result, error) {
	if a.Problem != nil {
		return nil, a.Problem
	}
	changes, err := s.changesOf(ctx, a, request)
	if err != nil {
		return nil, err
	}
	if request.Confirm == "" {
		return s.preview(ctx, a, changes, "")
	}
	r, refusal, err := s.redeem(ctx, a, request.Confirm, changes)
	if err == nil && refusal == "" && r.stored.Settled {
		return r.repeated(a), nil
	}
	if err == nil && refusal == "" && approve != nil && r.stored.SentAt.IsZero() {
		refusal, err = s.ask(ctx, a, r, approve)
	}
	var result *Result
	if err == nil && refusal == "" {
		result, refusal, err = s.confirm(ctx, a, request.Confirm, changes)
	}
	if err == nil && refusal != "" {
		return s.preview(ctx, a, changes, refusal)
	}
	return result, err
}

func (s *Service) ask(ctx context.Context, a *vendors.Account, r *record, approve Approver) (refusal string, err error) {
	if r.Challenge == "" {
		return "that token is from an older release", nil
	}
	if err = approve(ctx, r.result(a), r.Challenge); errors.Is(err, ErrDeclined) {
		err = errors.Join(err, s.Store.Decline(context.WithoutCancel(ctx), r.stored))
	}
	return "", err
}

// redeem finds a token's preview, or says why the token is not good for these changes.
func (s *Service) redeem(ctx context.Context, a *vendors.Account, token string, changes []Change) (r *record, refusal string, err error) {
	r, err = s.load(ctx, a, digest(token))
	if errors.Is(err, store.ErrNotFound) {
		return nil, fmt.Sprintf("confirm %q is not a token from a preview", plain.Line(token, 40)), nil
	} else if err != nil {
		return nil, "", err
	}
	now, err := s.Store.Now(ctx)
	switch {
	case r.Caller != caller.From(ctx).Name || r.Account != a.DataKey():
		refusal = "that token was given to another caller, or under another secret"
	case r.stored.Settled && r.stored.SentAt.IsZero():
		refusal = "the user declined that token, so do not ask again unless they bring it up"
	case r.Asked != askedDigest(changes):
		refusal = "that token is for other overrides than these"
	case r.stored.SentAt.IsZero() && (now.Sub(r.stored.PreviewedAt) >= tokenLifetime || now.Before(r.stored.PreviewedAt.Add(-time.Minute))):
		refusal = "that token has expired"
	}
	return r, refusal, err
}

func (s *Service) confirm(ctx context.Context, a *vendors.Account, token string, changes []Change) (result *Result, refusal string, err error) {
	release, err := s.lock(ctx, a)
	if errors.Is(err, errBusy) {
		// The write in the way may be this token's own.
		if r, err := s.load(context.WithoutCancel(ctx), a, digest(token)); err == nil && !r.stored.SentAt.IsZero() {
			return r.repeated(a), "", nil
		}
	}
	if err != nil {
		return nil, "", err
	}
	handedOver := false
	defer func() {
		if !handedOver {
			release()
		}
	}()

	// Another process may have used the token while we waited.
	r, refusal, err := s.redeem(ctx, a, token, changes)
	if err != nil || refusal != "" {
		return nil, refusal, err
	}
	if !r.stored.SentAt.IsZero() {
		_ = s.settle(ctx, a, r, false) // if it cannot be read back, the result still says unknown
		return r.repeated(a), "", nil
	}

	// After this write, reading back could no longer tell what became of an earlier one for the same holders.
	if err := s.settleAll(ctx, a, r); err != nil {
		return nil, "", fmt.Errorf("nothing was written, since %w", err)
	}
	cleared, err := s.check(ctx, a, r)
	if changed, ok := errors.AsType[changedError](err); ok {
		return nil, changed.Error(), nil
	} else if err != nil {
		return nil, "", fmt.Errorf("nothing was written, since %w", err)
	}
	// From here the process must not exit before the write.
	s.writes.Add(1)
	defer s.writes.Done()
	if err := s.markSent(ctx, r); err != nil {
		cleared.quota.Release(ctx)
		return nil, "", err
	}

	pending, done := r.result(a), make(chan *Result, 1)
	pending.Note("The write is still under way. Call again with the same token, or look at " + a.Vendor.Name + "_budget_history; it will not be sent twice.")
	handedOver = true
	s.writes.Go(func() {
		result := s.write(context.WithoutCancel(ctx), a, r, cleared)
		release()
		done <- result
	})
	select {
	case result = <-done:
		return result, "", nil
	case <-ctx.Done():
		return pending, "", nil
	}
}

// repeated is the result for a token that has been used before.
func (r *record) repeated(a *vendors.Account) *Result {
	result := r.result(a)
	result.Note("This token was already used. This is the result of that write, and nothing was sent again.")
	if result.Status == Unknown && !r.stored.Settled {
		result.Note("It is still under way, or cannot be read back yet. Call again with the same token, or look at " + a.Vendor.Name + "_budget_history.")
	}
	return result
}

// markSent records the write, with every outcome unknown, before anything is sent.
func (s *Service) markSent(ctx context.Context, r *record) (err error) {
	if err := ctx.Err(); err != nil {
		return fmt.Errorf("the call ended first (%w), so nothing was written; confirm again", err)
	}
	if r.stored.SentAt, err = s.Store.Now(ctx); err != nil {
		return err
	}
	for i := range r.Changes {
		r.Changes[i].Outcome = Unknown
	}
	ours, err := s.Store.MarkSent(context.WithoutCancel(ctx), r.encoded())
	if err == nil && !ours {
		err = errors.New("another call has just used or declined this token; call again with it to see which")
	}
	return err
}
