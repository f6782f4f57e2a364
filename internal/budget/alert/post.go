package alert

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
)

const (
	// Slack cuts a text of over 4,000 characters in two, and with it the code block. Bytes are never fewer, however it counts.
	maxPostBytes = 4000
	// frameBytes is room for the heading and the code block's fences.
	frameBytes = 200
	// maxLine is in characters. Each may take 5 bytes once it is inert, and a line must fit in a post.
	maxLine = (maxPostBytes-frameBytes)/5 - 1
	// maxPosts keeps one check from flooding the channel. What is left is still new at the next.
	maxPosts = 10
)

// post is one message to the channel, and the alerts that it tells.
type post struct {
	text   string
	alerts []alert
}

// posts deals the message's lines, each of them whole, into as few posts as hold them.
func (m Message) posts() []post {
	var all []post
	for i, line := range m.lines() {
		line = inert(line) + "\n"
		if len(all) == 0 || len(all[len(all)-1].text)+len(line) > maxPostBytes-frameBytes {
			all = append(all, post{})
		}
		last := &all[len(all)-1]
		last.text += line
		if i < len(m.alerts) {
			last.alerts = append(last.alerts, m.alerts[i])
		}
	}
	sent := all[:min(len(all), maxPosts)]
	for i := range sent {
		heading := m.heading()
		if len(all) > 1 {
			heading += fmt.Sprintf(" Part %d of %d.", i+1, len(all))
		}
		if i == len(sent)-1 && len(sent) < len(all) {
			heading += " The rest follow at the next check."
		}
		sent[i].text = heading + "\n```\n" + sent[i].text + "```"
	}
	return sent
}

var (
	// linkable matches an address, or else a mark that would make a mention or a link.
	linkable = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\w[\w.+'-]*@[\w-]+(\.[\w-]+)+|@|:/|\.\pL`) })
	escapes  = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "`", "'")
)

// inert returns text for a code block, in which it can mention nobody, link to no site and not end the block.
// Addresses stay whole, so that they can be copied.
func inert(text string) string {
	const zeroWidthSpace = "\u200b"
	return escapes.Replace(linkable().ReplaceAllStringFunc(text, func(found string) string {
		if !strings.ContainsAny(found[:1], "@:.") {
			return found
		}
		return found[:1] + zeroWidthSpace + found[1:]
	}))
}
