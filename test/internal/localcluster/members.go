package localcluster

import (
	"regexp"
	"strings"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/tesseract-db/tesseract/internal/specs"
)

var memberAddress = regexp.MustCompile(`[-a-z0-9]+\.[-a-z0-9]+-pods\.[-a-z0-9]+\.svc:\d+`)

// localize stands in for the cluster's DNS: it swaps the members' addresses in text for loopback ones.
func (k *Kubelet) localize(text string) (_ string, err error) {
	return memberAddress.ReplaceAllStringFunc(text, func(address string) string {
		labels := strings.Split(address, ".")
		cluster := client.ObjectKey{Namespace: labels[2], Name: strings.TrimSuffix(labels[1], "-pods")}
		p, podErr := k.pod(cluster, labels[0])
		if podErr != nil {
			err = podErr
			return address
		}
		return loopback(p.ports[specs.MemberPortName])
	}), err
}

// isMemberTLS is true of the flags that a local engine goes without: the members' certificate does not
// name a loopback address, and there they need none.
func isMemberTLS(arg string) bool {
	flag, _, _ := strings.Cut(arg, "=")
	return flag == "--member-cert-file" || flag == "--member-key-file" || flag == "--member-ca-file"
}
