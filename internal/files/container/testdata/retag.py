"""retag.py FILE TITLE COVER ID3_VERSION: print what mutagen finds in a file as JSON, then change its title and cover."""
import base64
import json
import sys

import mutagen
from mutagen import flac, id3, mp4

path, title, cover, version = sys.argv[1], sys.argv[2], open(sys.argv[3], "rb").read(), int(sys.argv[4])
song = mutagen.File(path)
picture = flac.Picture()
picture.type, picture.mime, picture.data = 3, "image/jpeg", cover
options = {}
if isinstance(song.tags, id3.ID3):
    found = song["TIT2"].text, song["TPE1"].text, song["TXXX:MOOD"].text, song.tags.getall("APIC")[0].data
    song.tags.setall("TIT2", [id3.TIT2(encoding=3, text=title)])
    song.tags.setall("APIC", [id3.APIC(type=3, mime="image/jpeg", data=cover)])
    for frame in song.tags.getall("GEOB"):
        frame.encoding = id3.Encoding.UTF16
    if version == 3:
        song.tags.update_to_v23()
    options = {"v2_version": version}
elif isinstance(song, mp4.MP4):
    found = song["©nam"], song["©ART"], [song["----:com.apple.iTunes:MOOD"][0].decode()], song["covr"][0]
    song["©nam"], song["covr"] = title, [mp4.MP4Cover(cover)]
elif isinstance(song, flac.FLAC):
    found = song["title"], song["artist"], song["mood"], song.pictures[0].data
    song["title"] = title
    song.clear_pictures()
    song.add_picture(picture)
else:
    found = song["title"], song["artist"], song["mood"], flac.Picture(base64.b64decode(song["metadata_block_picture"][0])).data
    song["title"], song["metadata_block_picture"] = title, base64.b64encode(picture.write()).decode()
song.save(**options)
json.dump({"Fields": dict(zip(["TITLE", "ARTIST", "MOOD"], found)), "Cover": base64.b64encode(found[3]).decode()}, sys.stdout)
