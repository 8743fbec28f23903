package broker

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"time"
)

// certify makes an authority that can vouch for names and no others, and one certificate for each of them.
// It returns the authority's own in PEM. The authority's key is not kept, so it signs nothing more.
func certify(names []string, into map[string]*tls.Certificate) (authority []byte, err error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	ca := &x509.Certificate{
		Subject:   pkix.Name{Organization: []string{"ixlab"}, CommonName: "labsh session " + rand.Text()[:8]},
		NotBefore: now.Add(-time.Hour), NotAfter: now.AddDate(1, 0, 0),
		IsCA: true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
		PermittedDNSDomainsCritical: true,
	}
	constrain(ca, names)
	der, err := x509.CreateCertificate(rand.Reader, ca, ca, key.Public(), key)
	if err != nil {
		return nil, err
	}
	if ca, err = x509.ParseCertificate(der); err != nil {
		return nil, err
	}
	serverKey, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		leaf := &x509.Certificate{
			Subject: pkix.Name{Organization: []string{"ixlab broker"}}, NotBefore: ca.NotBefore, NotAfter: ca.NotAfter,
			BasicConstraintsValid: true, KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		}
		for _, spelling := range spellings(name) {
			if ip := net.ParseIP(spelling); ip != nil {
				leaf.IPAddresses = append(leaf.IPAddresses, ip)
			} else {
				leaf.DNSNames = append(leaf.DNSNames, spelling)
			}
		}
		signed, err := x509.CreateCertificate(rand.Reader, leaf, ca, serverKey.Public(), key)
		if err != nil {
			return nil, err
		}
		for _, spelling := range spellings(name) {
			into[spelling] = &tls.Certificate{Certificate: [][]byte{signed}, PrivateKey: serverKey}
		}
	}
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), nil
}

// constrain limits an authority to names. A kind of name with no constraint would be free, so each kind gets one.
func constrain(ca *x509.Certificate, names []string) {
	for _, name := range names {
		for _, spelling := range spellings(name) {
			switch ip := net.ParseIP(spelling); {
			case ip == nil:
				ca.PermittedDNSDomains = append(ca.PermittedDNSDomains, spelling)
			case ip.To4() != nil:
				ca.PermittedIPRanges = append(ca.PermittedIPRanges, &net.IPNet{IP: ip.To4(), Mask: net.CIDRMask(32, 32)})
			default:
				ca.PermittedIPRanges = append(ca.PermittedIPRanges, &net.IPNet{IP: ip, Mask: net.CIDRMask(128, 128)})
			}
		}
	}
	if ca.PermittedDNSDomains == nil {
		ca.PermittedDNSDomains = []string{"invalid"}
	}
	if ca.PermittedIPRanges == nil {
		ca.PermittedIPRanges = []*net.IPNet{{IP: net.IPv4zero.To4(), Mask: net.CIDRMask(32, 32)}}
	}
}
