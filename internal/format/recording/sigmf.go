package recording

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/container"
	"github.com/ucad-dsp/ucad/internal/format/sigmf"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// folder opens the collection in a directory or archive, or else all its recordings.
func (o *opener) folder(folder *sigmf.Folder) (parts []*Recording, err error) {
	collections, metas := folder.List(sigmf.CollectionExt), folder.List(sigmf.MetaExt)
	switch {
	case len(collections) == 1:
		return o.collection(folder, collections[0])
	case len(collections) > 1:
		return nil, fmt.Errorf("%s holds %d collections; name one, such as %s", folder.Path(""), len(collections), collections[0])
	case len(metas) == 0:
		return nil, fmt.Errorf("%s holds no %s file; name the recording's own files, after unpacking them if need be", folder.Path(""), sigmf.MetaExt)
	}
	slices.SortFunc(metas, byNumber())
	for _, name := range metas {
		part, _, err := o.dataset(folder, sigmf.Stream{Name: strings.TrimSuffix(name, path.Ext(name))}, o.alone && len(metas) == 1)
		if err != nil {
			return nil, err
		}
		parts = append(parts, part)
	}
	if len(parts) > 1 && parts[0].partial() && !parts[0].placed {
		o.warnf("%s has no collection to give the order of its channels; taking them by name, from %s", folder.Path(""), metas[0])
	}
	return parts, nil
}

// member opens a recording, or the collection in which it is one part of an array.
func (o *opener) member(folder *sigmf.Folder, stem string) ([]*Recording, error) {
	part, collection, err := o.dataset(folder, sigmf.Stream{Name: stem}, o.alone)
	if err != nil {
		return nil, err
	}
	if part.partial() && (part.placed || o.alone) && filepath.IsLocal(collection) {
		if name, _, err := folder.Find(collection + sigmf.CollectionExt); err == nil {
			siblings, err := o.collection(folder, name)
			return append(siblings, part), err
		}
	}
	return []*Recording{part}, nil
}

func (o *opener) collection(folder *sigmf.Folder, name string) (parts []*Recording, err error) {
	if o.collections[folder.Path(name)] {
		return nil, nil
	}
	o.collections[folder.Path(name)] = true
	collection, err := o.readCollection(folder, name)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", folder.Path(name), err)
	}
	for _, stream := range collection.Streams {
		stream.Name = path.Join(path.Dir(name), stream.Name)
		part, _, err := o.dataset(folder, stream, false)
		if err != nil {
			return nil, err
		}
		part.geometry = collection.Geometry
		parts = append(parts, part)
	}
	// Recordings that each hold the whole array are takes, not channels.
	if !slices.ContainsFunc(parts, func(part *Recording) bool {
		return part.Channels == 1 || part.Channels != max(part.elements, len(collection.Geometry))
	}) {
		return parts, nil
	}
	takes, err := joinTakes(parts, o.Options)
	for _, take := range takes {
		take.Name, take.geometry = folder.Path(name), collection.Geometry
	}
	return takes, err
}

func (o *opener) readCollection(folder *sigmf.Folder, name string) (*sigmf.Collection, error) {
	_, extent, err := folder.Find(name)
	if err != nil {
		return nil, err
	}
	o.files = append(o.files, extent.Path)
	text, _, err := folder.Text(extent)
	if err != nil {
		return nil, err
	}
	collection, err := sigmf.ParseCollection(text)
	if err != nil {
		return nil, err
	}
	for i := range collection.Streams {
		stream := &collection.Streams[i]
		stream.Name = sigmf.Stem(stream.Name)
		if !filepath.IsLocal(stream.Name) {
			return nil, fmt.Errorf("the stream %q leaves the collection's folder; put the recording beside the collection and give its bare name", stream.Name)
		}
	}
	return collection, checkChannels(int64(len(collection.Streams)))
}

// dataset opens one pair of metadata and samples, and names the collection it claims.
func (o *opener) dataset(folder *sigmf.Folder, stream sigmf.Stream, alone bool) (part *Recording, collection string, err error) {
	name, extent, err := folder.Find(stream.Name + sigmf.MetaExt)
	if err != nil {
		return nil, "", fmt.Errorf("%w; a SigMF recording needs its metadata beside its samples", err)
	}
	part = &Recording{Name: folder.Path(name)}
	defer func(name string) {
		if err != nil {
			err = fmt.Errorf("%s: %w", name, err)
		}
	}(part.Name)
	text, hash, err := folder.Text(extent)
	if err != nil {
		return nil, "", err
	}
	if stream.Hash != "" && !strings.EqualFold(strings.TrimSpace(stream.Hash), hash) {
		o.warnf("%s has changed since its collection was written; reading it as it is", part.Name)
	}
	meta, err := sigmf.ParseMeta(text)
	if err != nil {
		return nil, "", err
	}
	layout, err := o.describe(part, meta.Global, alone)
	if err != nil {
		return nil, "", err
	}
	dataName := stream.Name + sigmf.DataExt
	if meta.Global.Dataset != "" {
		dataName = path.Join(path.Dir(name), meta.Global.Dataset)
	}
	data, err := o.samples(folder, dataName, meta)
	if err != nil {
		return nil, "", err
	}
	if layout.Format != part.Format {
		o.checkFormat(data)
	}
	o.files = append(o.files, extent.Path, data.Path)
	source, err := filepath.Abs(part.Name)
	part.sources, part.firstIndex = []string{source}, firstIndex(meta)
	part.Spans = o.spans(part.Name, meta, data, layout)
	return part, meta.Global.Collection, err
}

// samples finds a dataset, which may have been compressed since its metadata was written.
func (o *opener) samples(folder *sigmf.Folder, name string, meta *sigmf.Meta) (container.Extent, error) {
	_, data, err := folder.Find(name)
	for _, ext := range []string{".gz", ".zst", ".bz2"} {
		if !errors.Is(err, fs.ErrNotExist) {
			break
		}
		if _, packed, packedErr := folder.Find(name + ext); packedErr == nil {
			data, err = packed, nil
		}
	}
	if errors.Is(err, fs.ErrNotExist) {
		return data, fmt.Errorf("its samples are missing (%w); put that file beside it", err)
	}
	if err != nil {
		return data, err
	}
	kind, err := data.Kind()
	if err == nil && kind.Compressed() {
		if data, err = o.unpack(data, kind); err == nil {
			kind, err = data.Kind()
		}
	}
	hasHeader := len(meta.Captures) > 0 && meta.Captures[0].HeaderBytes > 0
	if err == nil && kind != container.Raw && !hasHeader {
		return data, fmt.Errorf("its dataset %s is %s, where SigMF has bare samples; give the length of its header as core:header_bytes, or replay it by itself under its own extension", name, kind)
	}
	return data, err
}

// describe fills in what the global object says, and returns how to read the samples.
func (o *opener) describe(part *Recording, global *sigmf.Global, alone bool) (iq.Stream, error) {
	var err error
	if part.Format, err = iq.ParseFormat(global.Datatype); err != nil {
		// An explicit format repairs a missing or misspelt datatype, but cannot make samples complex.
		if isReal := strings.HasPrefix(strings.ToLower(strings.TrimSpace(global.Datatype)), "r"); isReal || o.Format == "" {
			return iq.Stream{}, fmt.Errorf("core:datatype: %w", err)
		}
	}
	channels := int64(1)
	switch {
	case global.Channels != nil:
		channels = int64(*global.Channels)
	case alone && o.Channels > 1 && global.Elements == 0 && global.Collection == "":
		// Reading one antenna's samples as several channels would give a confident, wrong bearing.
		return iq.Stream{}, fmt.Errorf("it has no core:num_channels, which means one channel, but the array has %d; if the channels are interleaved, add that field", o.Channels)
	}
	if err := checkChannels(channels); err != nil {
		return iq.Stream{}, fmt.Errorf("core:num_channels: %w", err)
	}
	part.Channels, part.elements, part.Settings = int(channels), int(global.Elements), global.Settings
	part.placed = global.FirstElement != nil
	if part.placed {
		part.firstElement = int(*global.FirstElement)
	}
	stream := iq.Stream{Format: o.Format, Channels: part.Channels, SampleRateHz: global.SampleRateHz, ClipLevel: max(0, global.ClipLevel)}
	if stream.Format == "" {
		stream.Format = part.Format
	}
	return stream, nil
}
