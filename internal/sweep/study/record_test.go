package study

import (
	"strings"
	"testing"
)

func TestRecordedCommandHasNoServerAndNoSecret(t *testing.T) {
	got := strings.Join(publishable(strings.Fields("csiss sweep --nats nats://me:secret@host --token=secret --rates 4 --password secret songs")), " ")
	if want := "csiss sweep --nats HIDDEN --token=HIDDEN --rates 4 --password HIDDEN songs"; got != want {
		t.Errorf("got %s", got)
	}
}
