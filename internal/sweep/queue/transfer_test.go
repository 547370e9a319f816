package queue

import (
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// throttle puts a proxy on loopback before the server. Each way, a connection
// carries so many bytes a second, and nothing once it has carried limit.
func (c *cluster) throttle(bytesPerSecond, limit int) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		c.t.Fatal(err)
	}
	c.t.Cleanup(func() { listener.Close() })
	c.proxy = listener.Addr().String()
	relay := func(to, from net.Conn) {
		defer to.Close()
		buffer := make([]byte, 16<<10)
		for carried := 0; carried < limit; {
			n, err := from.Read(buffer)
			time.Sleep(time.Duration(n) * time.Second / time.Duration(bytesPerSecond))
			if _, failed := to.Write(buffer[:n]); err != nil || failed != nil {
				return
			}
			carried += n
		}
		_, _ = io.Copy(io.Discard, from)
	}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			if server, err := net.Dial("tcp", c.url()); err == nil {
				go relay(server, client)
				go relay(client, server)
			}
		}
	}()
}

const twoMegabits = 250_000 // bytes a second

// The song takes 6 s to go up and 6 s to come down, and its echo 8 s each way.
func TestSlowLink(t *testing.T) {
	c := newCluster(t)
	c.throttle(twoMegabits, 1<<30)
	connection, _ := c.work(Worker{Version: testVersion, Jobs: 1, Do: echo})
	content := strings.Repeat("x", 6*twoMegabits)
	jobs := c.jobs(1, content)
	wait := c.submit(t.Context(), 0, jobs)
	for answered := false; !answered; time.Sleep(pollInterval) {
		// Requests have five seconds, so they fail if a whole object stands before them.
		if _, err := connection.jetStream.AccountInfo(t.Context()); err != nil {
			t.Fatalf("a request beside a transfer: %v", err)
		}
		c.await("a look at the record", func() bool {
			answered = len(c.outcomes) > 0 || len(c.notices) > 10
			return true
		})
	}
	c.echoed(wait, jobs, content)
	c.ran(1)
}

func TestTransferThatStallsEnds(t *testing.T) {
	c := newCluster(t)
	direct := c.connect()
	bucket, err := direct.jetStream.CreateObjectStore(t.Context(), jetstream.ObjectStoreConfig{Bucket: "b"})
	content := strings.Repeat("x", 10*chunkBytes)
	if err = errors.Join(err, direct.upload(t.Context(), bucket, "whole", strings.NewReader(content))); err != nil {
		t.Fatal(err)
	}
	c.throttle(100*twoMegabits, 4*chunkBytes)
	for _, up := range []bool{true, false} {
		stalling := c.connect()
		stalling.stallTimeout = time.Second
		if bucket, err = stalling.jetStream.ObjectStore(t.Context(), "b"); err != nil {
			t.Fatal(err)
		}
		if up {
			err = stalling.upload(t.Context(), bucket, "cut", strings.NewReader(content))
		} else {
			err = stalling.download(t.Context(), bucket, "whole", 1<<20, io.Discard)
		}
		if !errors.Is(err, errStalled) {
			t.Errorf("upload %t: error %v", up, err)
		}
	}
}
