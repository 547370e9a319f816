package queue

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nkeys"
)

const secret = "s3cret"

// admits checks whether a way of access gets in, and that nothing said holds the secret.
func (c *cluster) admits(want bool, access Access) {
	c.t.Helper()
	connection, err := Connect(c.t.Context(), access, c.notice)
	said := ""
	if err == nil {
		said = connection.name
		connection.Close()
	} else {
		said = err.Error()
	}
	if (err == nil) != want || strings.Contains(said, secret) {
		c.t.Errorf("%+v: %s", access, said)
	}
}

func TestPassword(t *testing.T) {
	c := newCluster(t, fmt.Sprintf("authorization {user: ann, password: %q, timeout: 30}", secret))
	c.admits(true, Access{URL: c.url(), User: "ann", Password: secret})
	c.admits(true, Access{URL: "nats://ann:" + secret + "@" + c.url()})
	c.admits(false, Access{URL: c.url()})
	c.admits(false, Access{URL: c.url(), Password: secret})
	c.admits(false, Access{URL: "nats://bob:" + secret + "@" + c.url()})
}

func TestToken(t *testing.T) {
	c := newCluster(t, fmt.Sprintf("authorization {token: %q, timeout: 30}", secret))
	c.admits(true, Access{URL: c.url(), Token: secret})
	c.admits(true, Access{URL: c.url(), User: secret})
	c.admits(true, Access{URL: secret + "@" + c.url()})
	c.admits(false, Access{URL: c.url(), Token: secret + "!"})
}

func TestUnreadableURLIsNotQuoted(t *testing.T) {
	for _, credentials := range []string{"ann:" + secret + "%zz", "ann:1/" + secret, "ann:" + secret + "#", secret + ",x", "ann:" + secret + ",x", "ann:a b" + secret} {
		hosts, err := Access{URL: "nats://" + credentials + "@127.0.0.1:1"}.hosts()
		if err == nil || strings.Contains(err.Error(), secret) {
			t.Errorf("%s: hosts %q, error %v", credentials, hosts, err)
		}
	}
}

func TestNKey(t *testing.T) {
	pair, err := nkeys.CreateUser()
	if err != nil {
		t.Fatal(err)
	}
	public, publicErr := pair.PublicKey()
	seed, seedErr := pair.Seed()
	path := filepath.Join(t.TempDir(), "user.nk")
	if err := errors.Join(publicErr, seedErr, os.WriteFile(path, seed, 0o600)); err != nil {
		t.Fatal(err)
	}
	c := newCluster(t, fmt.Sprintf("authorization {users: [{nkey: %s}], timeout: 30}", public))
	c.admits(true, Access{URL: c.url(), NKey: path})
	c.admits(false, Access{URL: c.url(), NKey: secret})
	c.admits(false, Access{URL: c.url(), Credentials: secret})
}

func TestMutualTLS(t *testing.T) {
	cert, key := selfSigned(t)
	c := newCluster(t, fmt.Sprintf("tls {cert_file: %q, key_file: %q, ca_file: %[1]q, verify: true, timeout: 30}", cert, key))
	c.admits(true, Access{URL: c.url(), TLSCA: cert, TLSCert: cert, TLSKey: key})
	c.admits(false, Access{URL: c.url(), TLSCA: cert})
	c.admits(false, Access{URL: c.url(), TLSCert: cert, TLSKey: key})
}

// selfSigned writes a certificate for loopback, and its key.
func selfSigned(t *testing.T) (certPath, keyPath string) {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	cert, certErr := x509.CreateCertificate(rand.Reader, template, template, public, private)
	key, keyErr := x509.MarshalPKCS8PrivateKey(private)
	certPath, keyPath = filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	if err := errors.Join(certErr, keyErr,
		os.WriteFile(certPath, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), 0o600),
		os.WriteFile(keyPath, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600)); err != nil {
		t.Fatal(err)
	}
	return certPath, keyPath
}
