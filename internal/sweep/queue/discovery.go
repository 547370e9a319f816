package queue

import (
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/csiss/csiss/internal/sweep"
	"github.com/nats-io/nats.go"
)

// A worker never sees the jobs of a lane that it does not serve. So that they
// do not wait unexplained, submitters ask all workers about each lane. The
// answer is empty for yes, and else the reason.

// refusal returns why the worker does not serve a lane, or "" if it does.
func (w Worker) refusal(l lane) string {
	switch {
	case l.Version != w.Version:
		return fmt.Sprintf("the jobs are of csiss %s, and the worker is %s", l.Version, w.Version)
	case l.Needs == "" || slices.Contains(w.Offers, l.Needs):
		return ""
	case l.Needs == sweep.NeedsOpus:
		return "the worker lacks opusenc or opusdec"
	default:
		return fmt.Sprintf("the worker's --allow-exec does not name the program of %q", l.Needs)
	}
}

// answerDiscovery answers until the subscription ends.
func (c *Connection) answerDiscovery(w Worker) (*nats.Subscription, error) {
	noticeOnce := once(c.notice)
	return c.conn.Subscribe(discoverySubject, func(call *nats.Msg) {
		var asked lane
		if json.Unmarshal(call.Data, &asked) != nil {
			return
		}
		reason := w.refusal(asked)
		if reason != "" {
			noticeOnce("declining jobs: " + reason)
		}
		_ = call.Respond([]byte(reason)) // the submitter will ask again
	})
}

// discover returns whether any worker serves a lane, and the reasons of those that do not.
func (c *Connection) discover(l lane) (served bool, refusals []string, err error) {
	const answerTime = 2 * time.Second // a round of a transfer may stand before the question
	question, err := json.Marshal(l)
	if err != nil {
		return false, nil, err
	}
	answers, err := c.conn.SubscribeSync(c.conn.NewInbox())
	if err != nil {
		return false, nil, err
	}
	defer answers.Unsubscribe()
	if err := c.conn.PublishRequest(discoverySubject, answers.Subject, question); err != nil {
		return false, nil, err
	}
	for end := time.Now().Add(answerTime); time.Now().Before(end); {
		answer, err := answers.NextMsg(time.Until(end))
		if err != nil { // time is up, or there are no workers
			break
		}
		if len(answer.Data) == 0 {
			return true, refusals, nil
		}
		refusals = append(refusals, string(answer.Data))
	}
	return false, refusals, nil
}

// waitedTooLong reports whether no open job has had a worker for longer than our patience.
func (s *submission) waitedTooLong() bool {
	const discoveryInterval = 2 * time.Second
	if time.Since(s.lastDiscovery) < discoveryInterval {
		return false
	}
	for _, l := range s.lanes() {
		served, refusals, err := s.Connection.discover(l)
		switch {
		case served || err != nil: // a lost server has a clock of its own
			s.lastServed = time.Now()
		case len(refusals) == 0:
			s.noticeOnce("waiting for a worker: start 'csiss worker' on the same server")
		}
		for _, reason := range refusals {
			s.noticeOnce("a worker declines: " + reason)
		}
	}
	s.lastDiscovery = time.Now()
	return s.Patience > 0 && time.Since(s.lastServed) > s.Patience
}

// giveUp reports the open jobs as failed, and leaves them queued.
func (s *submission) giveUp() error {
	reason := fmt.Sprintf("no worker would take the job for %v; it stays queued, and the same command collects it later", s.Patience)
	for _, job := range s.open {
		if err := s.Done(job.Job, sweep.Outcome{Error: reason}); err != nil {
			return err
		}
	}
	return nil
}

// once returns notice without repeats.
func once(notice func(string)) func(string) {
	var told sync.Map
	return func(message string) {
		if _, repeated := told.LoadOrStore(message, true); !repeated {
			notice(message)
		}
	}
}
