package live

import (
	"archive/zip"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path"
	"strconv"
	"sync"
)

// tileStore keeps the folder or archive of map.tiles_path open.
type tileStore struct {
	mutex  sync.Mutex
	path   string
	files  fs.FS
	closer io.Closer
}

func openTiles(name string) (fs.FS, io.Closer, error) {
	info, err := os.Stat(name)
	if err != nil {
		return nil, nil, fmt.Errorf("map.tiles_path: %w", err)
	}
	if info.IsDir() {
		return os.DirFS(name), io.NopCloser(nil), nil
	}
	archive, err := zip.OpenReader(name)
	if err != nil {
		return nil, nil, fmt.Errorf("map.tiles_path: %s is neither a folder nor a ZIP file of Z/X/Y.png; `gdal2tiles.py --xyz` makes one from other formats", name)
	}
	// An archive of the folder, rather than of its content, has one level more.
	if top, _ := fs.ReadDir(archive, "."); len(top) == 1 && !isNumber(top[0].Name()) {
		inner, err := fs.Sub(archive, top[0].Name())
		return inner, archive, err
	}
	return archive, archive, nil
}

func checkTiles(name string) error {
	if name == "" {
		return nil
	}
	_, closer, err := openTiles(name)
	if err != nil {
		return err
	}
	return closer.Close()
}

func (t *tileStore) open(name string) (fs.FS, error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if name == t.path && t.files != nil {
		return t.files, nil
	}
	files, closer, err := openTiles(name)
	if err != nil {
		return nil, err
	}
	if t.closer != nil {
		_ = t.closer.Close() // It was only read.
	}
	t.path, t.files, t.closer = name, files, closer
	return files, nil
}

func isNumber(text string) bool {
	_, err := strconv.ParseUint(text, 10, 32)
	return err == nil
}

func (s *Service) serveTile(w http.ResponseWriter, r *http.Request) {
	z, x, y := r.PathValue("z"), r.PathValue("x"), r.PathValue("y")
	files, err := s.tiles.open(s.settings.Load().Map.TilesPath)
	if err != nil || !isNumber(z) || !isNumber(x) || !isNumber(y) {
		http.NotFound(w, r)
		return
	}
	for _, kind := range [][2]string{{".png", "image/png"}, {".jpg", "image/jpeg"}, {".jpeg", "image/jpeg"}, {".webp", "image/webp"}} {
		if image, err := fs.ReadFile(files, path.Join(z, x, y)+kind[0]); err == nil {
			w.Header().Set("Content-Type", kind[1])
			w.Header().Set("Cache-Control", "max-age=3600")
			_, _ = w.Write(image) // Only the client can fail.
			return
		}
	}
	http.NotFound(w, r)
}
