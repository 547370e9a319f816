package search

import (
	"context"
	"sync"

	"github.com/csiss/csiss/internal/coded/num"
)

// A forecast can miss a segment's bytes by half. To meet it all the same takes pilots and second passes, and gives
// each segment another noise. So most segments are coded once, at the song's noise, and take what that needs.
// The ledger moves that noise slowly, so that the song keeps to its bytes, and the last segments settle the rest.

const (
	// lag is how many segments later a segment's size counts. With no more threads than that, they seldom wait for it,
	// and their number does not change the stream.
	lag = mostThreads
	// The segments that settle up hold as many bytes as settlingSegments usual ones.
	settlingSegments = 6
	// mostOverrun is the share of the bytes still to come that one segment may take beyond its aim.
	// Even lag such segments leave half of them.
	mostOverrun = 1.0 / (3 * lag)
	// A trial is at another noise than the song, so what it yielded soon gives way.
	trialWeight = 0.25
)

// ledger keeps the account of a song's bytes.
type ledger struct {
	planned, toCome []float64 // by segment: its bytes by the plan, and those of it and all later ones
	settling        int       // the first segment that must meet its bytes
	// noiseFor returns the noise at which the forecast for the song is level times the planned one.
	noiseFor func(level float64) float64

	accounts []account

	sync.Mutex
	terms   []terms // of the segments so far
	counted int     // the segments whose sizes are in the sums
	surplus float64 // the bytes that those have left
	yield   tally
}

// tally is the bytes that segments took at a fixed noise, and those that had been foreseen at that noise.
type tally struct{ taken, foreseen float64 }

func (t *tally) add(taken int, foreseen float64) {
	t.taken, t.foreseen = t.taken+float64(taken), t.foreseen+foreseen
}

// account is a segment's outcome. Its fields may be read once closed is.
type account struct {
	room, size int
	closed     chan struct{}
}

// terms are those on which a segment is coded.
type terms struct {
	loan    float64 // the bytes beyond its room at which it aims
	level   float64 // see noiseFor
	overrun float64 // how many more it may take, unless it settles up
}

// newLedger takes the segments' shares in the budget, and what a trial of some yielded.
func newLedger(shares []float64, budget float64, trial tally, noiseFor func(level float64) float64) *ledger {
	l := &ledger{
		planned: make([]float64, len(shares)), toCome: make([]float64, len(shares)+1),
		accounts: make([]account, len(shares)), noiseFor: noiseFor, yield: tally{trialWeight * trial.taken, trialWeight * trial.foreseen},
	}
	var sum, usual float64
	for _, share := range shares {
		sum += share
	}
	for i := len(shares) - 1; i >= 0; i-- {
		l.planned[i], l.accounts[i].closed = shares[i]/sum*budget, make(chan struct{})
		l.toCome[i], usual = l.toCome[i+1]+l.planned[i], usual+l.planned[i]*l.planned[i]/budget
	}
	for l.toCome[l.settling+1] >= settlingSegments*usual {
		l.settling++
	}
	return l
}

// setTerms moves a task's bytes and noise as the account stands.
func (l *ledger) setTerms(ctx context.Context, t *task, index int) error {
	terms, err := l.open(ctx, index)
	if err != nil {
		return err
	}
	t.bytes, t.noise = num.Clamp(t.bytes+int(terms.loan), 0, MostPayload), l.noiseFor(terms.level)
	t.fixedNoise, t.limit = index < l.settling, min(t.bytes+int(terms.overrun), MostPayload)
	return nil
}

// open returns a segment's terms, once the sizes that they depend on are known.
func (l *ledger) open(ctx context.Context, index int) (terms, error) {
	l.Lock()
	counted := l.counted
	l.Unlock()
	for i := counted; i < l.known(index); i++ {
		select {
		case <-l.accounts[i].closed:
		case <-ctx.Done():
			return terms{}, ctx.Err()
		}
	}
	l.Lock()
	defer l.Unlock()
	for len(l.terms) <= index {
		l.addTerms()
	}
	return l.terms[index], nil
}

// known returns how many accounts a segment's terms depend on.
func (l *ledger) known(index int) int {
	if index >= l.settling {
		return l.settling
	}
	return max(index-lag+1, 0)
}

func (l *ledger) addTerms() {
	index := len(l.terms)
	for ; l.counted < l.known(index); l.counted++ {
		a := l.accounts[l.counted]
		l.surplus += float64(a.room - a.size)
		l.yield.add(a.size, l.terms[l.counted].level*l.planned[l.counted])
	}
	// The segments whose sizes are not in yet will yield like the others. Those that settle up all share one surplus.
	surplus, yield, first := l.surplus, (l.yield.taken+1)/(l.yield.foreseen+1), min(index, l.settling)
	for i := l.counted; i < first; i++ {
		surplus += max(l.planned[i]*(1-yield*l.terms[i].level), -l.terms[i].loan-l.terms[i].overrun)
	}
	share := surplus / l.toCome[first]
	l.terms = append(l.terms, terms{share * l.planned[index], (1 + share) / yield, mostOverrun * (1 + share) * l.toCome[index+1]})
}

// close notes the bytes that a segment had room for, and those that it took.
func (l *ledger) close(index, room, size int) {
	a := &l.accounts[index]
	a.room, a.size = room, size
	close(a.closed)
}

func (l *ledger) isClosed(index int) bool {
	select {
	case <-l.accounts[index].closed:
		return true
	default:
		return false
	}
}
