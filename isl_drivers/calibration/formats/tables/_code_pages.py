"""Text from a Windows that is not Western, known by the words that its tables have."""

from isl_drivers.files import decode

_WORDS = {
    "gbk": "电压 通道 亮度 透过 透射 目标 实测 典型 峰峰 毫伏 十六进制",
    "cp932": "電圧 チャ 輝度 透過 目標 実測 標準 ピーク コード",
    "cp950": "電壓 通道 亮度 穿透 透過 目標 實測 典型 峰峰 毫伏 十六進",
    "cp949": "전압 채널 휘도 투과 목표 측정 코드",
    "cp1251": "Напряж напряж Канал канал Яркост яркост Пропуск пропуск Размах размах",
}
_UNICODE_MARKS = (b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")


def decode_table(data: bytes) -> str:
    """A heading in the wrong page would lose its unit, or the word that makes it the target."""
    if _is_unicode(data):
        return decode(data)
    found = {
        page: sum(word.encode(page) in data for word in words.split())
        for page, words in _WORDS.items()
    }
    page = max(found, key=found.__getitem__)
    return decode(data.decode(page, errors="replace").encode() if found[page] else data)


def _is_unicode(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return data.startswith(_UNICODE_MARKS) or 0 in data[:4]
    return True
