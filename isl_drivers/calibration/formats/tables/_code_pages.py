"""Decodes a text table, which may be in a Chinese, Japanese, Korean or Cyrillic code page."""

from isl_drivers.files import decode

# Words that are common in headings, such as voltage, channel and luminance, by Windows code page.
_WORDS = {
    "gbk": "电压 通道 亮度 透过 透射 目标 实测 典型 峰峰 毫伏 十六进制",
    "cp932": "電圧 チャ 輝度 透過 目標 実測 標準 ピーク コード",
    "cp950": "電壓 通道 亮度 穿透 透過 目標 實測 典型 峰峰 毫伏 十六進",
    "cp949": "전압 채널 휘도 투과 목표 측정 코드",
    "cp1251": "Напряж напряж Канал канал Яркост яркост Пропуск пропуск Размах размах",
}
_BYTE_ORDER_MARKS = (b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")


def decode_table(data: bytes) -> str:
    """Decode as Unicode, or else in the code page in which the most heading words are found.

    The code page matters because a garbled heading loses its unit, or the word that marks its
    column as the one to load. If no word is found, the Western page is used.
    """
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
        return data.startswith(_BYTE_ORDER_MARKS) or 0 in data[:4]
    return True
