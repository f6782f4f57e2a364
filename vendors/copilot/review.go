package copilot

import "slices"

// surfaces is what a line says of the use that its counts leave out.
type surfaces struct {
	Reviewed       bool `json:"used_copilot_code_review_passive"`
	AskedForReview bool `json:"used_copilot_code_review_active"`
	Chat           bool `json:"used_chat"`
	Agent          bool `json:"used_agent"`
	VSCodeAgent    bool `json:"used_vscode_agent"`
	CloudAgent     bool `json:"used_copilot_cloud_agent"`
	CodingAgent    bool `json:"used_copilot_coding_agent"`
	CLI            bool `json:"used_cli"`
	App            bool `json:"used_copilot_app"`
}

// onlyReviewed reports whether a line has nothing but automatic code review, which Copilot does whether or not its user ever
// opens it. A review costs credits, so credits show other use only on a day from before the calls were counted by client.
func (l *line) onlyReviewed() bool {
	if l.surfaces != (surfaces{Reviewed: true}) {
		return false
	}
	counted := l.Prompts.n+l.Generated.n+l.Accepted.n+l.Added.n+l.AgentsWindow.Sessions.n+l.AgentsWindow.Messages.n > 0
	called := l.CLICalls.made() || l.AppCalls.made() || slices.ContainsFunc(l.Clients, client.made)
	unexplained := l.Clients == nil && l.Credits.Float() > 0
	return !counted && !called && !unexplained && len(l.Editors) == 0
}

func (c calls) made() bool { return c.figures() != figures{} }
