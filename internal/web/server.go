// Package web serves the page, the API, the map exports, the metrics and the probes.
package web

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"syscall"
	"time"

	"go.uber.org/zap"
	"golang.org/x/net/netutil"

	"github.com/ucad-dsp/ucad/internal/config"
)

const (
	maxConnections = 256
	maxHeaderBytes = 16 << 10
	readTimeout    = 5 * time.Second
	writeTimeout   = 10 * time.Second
	idleTimeout    = 30 * time.Second
)

// ErrListen is a failure to open the port.
var ErrListen = errors.New("cannot serve HTTP")

// Server holds a port, and bounds what its clients can take and do.
type Server struct {
	settings    config.HTTP
	listener    net.Listener
	credentials atomic.Pointer[Credentials]
	imageOrigin string
}

// Open reads the token and the certificate, and claims the port.
func Open(settings config.HTTP) (*Server, error) {
	credentials, err := ReadCredentials(settings)
	if err != nil {
		return nil, err
	}
	s := &Server{settings: settings}
	s.Use(credentials)
	if s.listener, err = listen(settings.Listen); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrListen, err)
	}
	if settings.TLSCertFile != "" {
		s.listener = tls.NewListener(s.listener, &tls.Config{GetCertificate: s.certificate})
	}
	return s, nil
}

func listen(address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if err == nil {
		return netutil.LimitListener(listener, maxConnections), nil
	}
	remedy := "give an address of this machine"
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		remedy = "stop the program that has the port (another ucad?), or choose another"
	case errors.Is(err, syscall.EACCES):
		remedy = "choose a port above 1023"
	}
	return nil, fmt.Errorf("%w; %s with --listen or http.listen", err, remedy)
}

// Use replaces the token and the certificate, as after their renewal.
func (s *Server) Use(credentials *Credentials) { s.credentials.Store(credentials) }

// AllowImages lets the page load images, such as map tiles, from one other origin. Call it before Serve.
func (s *Server) AllowImages(origin string) { s.imageOrigin = origin }

func (s *Server) certificate(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	return &s.credentials.Load().certificate, nil
}

// URL is where a browser on this machine finds the server.
func (s *Server) URL() string {
	address := *s.listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	if s.settings.TLSCertFile != "" {
		return "https://" + address.String()
	}
	return "http://" + address.String()
}

// Serve answers with the routes until stop is called, which also frees the port.
func (s *Server) Serve(routes http.Handler, log *zap.Logger) (stop func()) {
	errorLog, _ := zap.NewStdLogAt(log, zap.WarnLevel) // It fails only for an unknown level.
	server := &http.Server{
		Handler: s.guardAll(routes), ErrorLog: errorLog, MaxHeaderBytes: maxHeaderBytes,
		ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
	}
	log.Info("listening", zap.String("url", s.URL()))
	if s.settings.Control && !s.settings.Loopback() && s.settings.TLSCertFile == "" {
		log.Warn("the token crosses the network unencrypted", zap.String("remedy", "set http.tls_cert_file and http.tls_key_file"))
	}
	go func() {
		if err := server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error("the web server stopped", zap.Error(err), zap.String("remedy", "restart ucad"))
		}
	}()
	return func() { _ = server.Close() }
}
