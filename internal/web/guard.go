package web

import (
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// guardAll sets the headers of every answer, and keeps to http.hosts.
func (s *Server) guardAll(routes http.Handler) http.Handler {
	policy := "default-src 'self'; base-uri 'none'; form-action 'none'"
	policy += strings.TrimSpace("; img-src 'self' data: " + s.imageOrigin)
	if s.settings.Control {
		// Another site could frame the page, and have its buttons clicked.
		policy += "; frame-ancestors 'self'"
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Content-Security-Policy", policy)
		if s.settings.Hosts != nil && !s.isOwnHost(r.Host) {
			http.Error(w, "this station does not answer to that host name; use its address, or add the name to http.hosts", http.StatusForbidden)
			return
		}
		routes.ServeHTTP(w, r)
	})
}

// guardChange lets only those through who may work the station.
func (s *Server) guardChange(change http.HandlerFunc) http.HandlerFunc {
	crossOrigin := http.NewCrossOriginProtection()
	return func(w http.ResponseWriter, r *http.Request) {
		needsToken := s.settings.TokenFile != ""
		switch {
		case !s.settings.Control:
			http.Error(w, "this station is read-only; set http.control = true, and restart it", http.StatusForbidden)
		case needsToken && !s.credentials.Load().admits(r.Header.Get("Authorization")):
			w.Header().Set("WWW-Authenticate", `Bearer realm="ucad"`)
			http.Error(w, "the token is missing or wrong; send that of http.token_file as `Authorization: Bearer TOKEN`", http.StatusUnauthorized)
		case !needsToken && !s.isOwnHost(r.Host):
			http.Error(w, "changes are not taken under that host name; use the station's address, or add the name to http.hosts", http.StatusForbidden)
		case !needsToken && crossOrigin.Check(r) != nil:
			http.Error(w, "changes are not taken from another site's page; use the station's own page", http.StatusForbidden)
		default:
			change(w, r)
		}
	}
}

// isOwnHost is false for a name that somebody else's DNS could have pointed at this machine.
func (s *Server) isOwnHost(hostPort string) bool {
	host, _, err := net.SplitHostPort(hostPort)
	if err != nil {
		host = strings.Trim(hostPort, "[]")
	}
	// Only HTTP/1.0 may name no host, and no browser speaks it.
	if _, err := netip.ParseAddr(host); err == nil || hostPort == "" {
		return true
	}
	isHost := func(name string) bool {
		return strings.EqualFold(strings.TrimSuffix(name, "."), strings.TrimSuffix(host, "."))
	}
	return isHost("localhost") || slices.ContainsFunc(s.settings.Hosts, isHost)
}
