package anyindex

import (
	"context"
	"net/url"
	"strings"

	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/remote"
	"github.com/dovetail/dovetail/shard"
)

// IsURL reports whether an index's name is an http or https URL, and not a path.
func IsURL(name string) bool {
	scheme, _, ok := strings.Cut(name, "://")
	return ok && (strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, "https"))
}

// Shown returns an index's name as messages may show it. A URL loses its password and its query
// string, which may hold a signature.
func Shown(name string) string {
	if !IsURL(name) {
		return name
	}
	u, err := url.Parse(name)
	if err != nil {
		return "the URL"
	}
	return u.Scheme + "://" + u.Host + u.EscapedPath()
}

// OpenURL opens the file at a URL, or the folder of shards if the URL's path ends in a slash. It also
// describes the file, or the folder's first shard: describing the folder would open every shard.
// Nothing needs closing.
func OpenURL(ctx context.Context, address string, opts *reader.Options) (Contents, reader.Info, error) {
	if u, err := url.Parse(address); err == nil && strings.HasSuffix(u.Path, "/") {
		return openFolderAt(ctx, address, opts)
	}
	file, err := remote.OpenFile(ctx, address, nil)
	if err != nil {
		return nil, reader.Info{}, err
	}
	info, err := reader.Inspect(file, file.Size())
	if err != nil {
		return nil, info, err
	}
	c, err := constructorsOf(info.Kind)
	if err != nil {
		return nil, info, err
	}
	contents, err := c.readFile(file, file.Size(), opts)
	return contents, info, err
}

func openFolderAt(ctx context.Context, address string, opts *reader.Options) (_ Contents, first reader.Info, err error) {
	open, err := remote.Opener(ctx, address, nil)
	if err != nil {
		return nil, first, err
	}
	manifest, err := shard.ReadManifestAt(open)
	if err != nil {
		return nil, first, err
	}
	c, err := constructorsOf(manifest.Kind)
	if err != nil {
		return nil, first, err
	}
	file, size, err := open(manifest.FileName(0))
	if err == nil {
		first, err = reader.Inspect(file, size)
	}
	if err != nil {
		return nil, first, err
	}
	first.Kind = manifest.Kind // a shard of another kind is refused when it is used
	folder, err := c.readFolder(manifest, open, opts)
	return folder, first, err
}
