{
  "patcher": {
    "fileversion": 1,
    "appversion": {
      "major": 8,
      "minor": 0,
      "revision": 0,
      "architecture": "x64",
      "modernui": 1
    },
    "classnamespace": "box",
    "rect": [
      60,
      90,
      680,
      544
    ],
    "openinpresentation": 1,
    "showontab": 0,
    "boxes": [
      {
        "box": {
          "text": "Device On",
          "presentation": 1,
          "presentation_rect": [
            16,
            56,
            160,
            22
          ],
          "id": "obj-1",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            20,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-in",
          "id": "obj-2",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            20,
            52,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /bass-auto-filter-max/device_on /unit/device/Bass/Auto_Filter/device_on/text",
          "id": "obj-3",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            20,
            84,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-4",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            116,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "presentation": 1,
          "presentation_rect": [
            180,
            56,
            22,
            22
          ],
          "id": "obj-5",
          "maxclass": "toggle",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            148,
            22,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend /bass-auto-filter-max/device_on",
          "id": "obj-6",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            180,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-out",
          "id": "obj-7",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            212,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-8",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            20,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "-",
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            554,
            56,
            110,
            22
          ],
          "id": "obj-9",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            52,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-10",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            360,
            84,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/device/Bass/Auto_Filter/device_on/text",
          "id": "obj-11",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            360,
            116,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "Frequency",
          "presentation": 1,
          "presentation_rect": [
            16,
            84,
            160,
            22
          ],
          "id": "obj-12",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            270,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-in",
          "id": "obj-13",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            20,
            302,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /bass-auto-filter-max/frequency /unit/device/Bass/Auto_Filter/frequency/text",
          "id": "obj-14",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            20,
            334,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-15",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            366,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "format": 6,
          "presentation": 1,
          "presentation_rect": [
            430,
            84,
            80,
            22
          ],
          "id": "obj-16",
          "maxclass": "flonum",
          "numinlets": 1,
          "numoutlets": 2,
          "patching_rect": [
            20,
            398,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend /bass-auto-filter-max/frequency",
          "id": "obj-17",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            430,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-out",
          "id": "obj-18",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            462,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-19",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            270,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "-",
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            554,
            84,
            110,
            22
          ],
          "id": "obj-20",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            302,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-21",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            360,
            334,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/device/Bass/Auto_Filter/frequency/text",
          "id": "obj-22",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            360,
            366,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 20.0 20000.0",
          "id": "obj-23",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            270,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr ln($f1/20.0)/6.9077554",
          "id": "obj-24",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            302,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-25",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            334,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "floatoutput": 1,
          "size": 1.0,
          "orientation": 1,
          "presentation": 1,
          "presentation_rect": [
            180,
            84,
            240,
            22
          ],
          "id": "obj-26",
          "maxclass": "slider",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            366,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr 20.0*exp($f1*6.9077554)",
          "id": "obj-27",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            398,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 20.0 20000.0",
          "id": "obj-28",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            430,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "Hz",
          "presentation": 1,
          "presentation_rect": [
            512,
            84,
            40,
            22
          ],
          "id": "obj-29",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            700,
            462,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "Resonance",
          "presentation": 1,
          "presentation_rect": [
            16,
            112,
            160,
            22
          ],
          "id": "obj-30",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            520,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-in",
          "id": "obj-31",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            20,
            552,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /bass-auto-filter-max/resonance /unit/device/Bass/Auto_Filter/resonance/text",
          "id": "obj-32",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            20,
            584,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-33",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            616,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "format": 6,
          "presentation": 1,
          "presentation_rect": [
            430,
            112,
            80,
            22
          ],
          "id": "obj-34",
          "maxclass": "flonum",
          "numinlets": 1,
          "numoutlets": 2,
          "patching_rect": [
            20,
            648,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend /bass-auto-filter-max/resonance",
          "id": "obj-35",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            680,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-out",
          "id": "obj-36",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            712,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-37",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            520,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "-",
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            554,
            112,
            110,
            22
          ],
          "id": "obj-38",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            552,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-39",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            360,
            584,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/device/Bass/Auto_Filter/resonance/text",
          "id": "obj-40",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            360,
            616,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 0.0 100.0",
          "id": "obj-41",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            520,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr ($f1+0.0)/100.0",
          "id": "obj-42",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            552,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-43",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            584,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "floatoutput": 1,
          "size": 1.0,
          "orientation": 1,
          "presentation": 1,
          "presentation_rect": [
            180,
            112,
            240,
            22
          ],
          "id": "obj-44",
          "maxclass": "slider",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            616,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr $f1*100.0+0.0",
          "id": "obj-45",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            648,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 0.0 100.0",
          "id": "obj-46",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            680,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "%",
          "presentation": 1,
          "presentation_rect": [
            512,
            112,
            40,
            22
          ],
          "id": "obj-47",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            700,
            712,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "Filter Morph",
          "presentation": 1,
          "presentation_rect": [
            16,
            140,
            160,
            22
          ],
          "id": "obj-48",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            770,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-in",
          "id": "obj-49",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            20,
            802,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /bass-auto-filter-max/filter_morph /unit/device/Bass/Auto_Filter/filter_morph/text",
          "id": "obj-50",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            20,
            834,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-51",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            866,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "format": 6,
          "presentation": 1,
          "presentation_rect": [
            430,
            140,
            80,
            22
          ],
          "id": "obj-52",
          "maxclass": "flonum",
          "numinlets": 1,
          "numoutlets": 2,
          "patching_rect": [
            20,
            898,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend /bass-auto-filter-max/filter_morph",
          "id": "obj-53",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            930,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-out",
          "id": "obj-54",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            962,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-55",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            770,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "-",
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            554,
            140,
            110,
            22
          ],
          "id": "obj-56",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            802,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-57",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            360,
            834,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/device/Bass/Auto_Filter/filter_morph/text",
          "id": "obj-58",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            360,
            866,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 0.0 100.0",
          "id": "obj-59",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            770,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr ($f1+0.0)/100.0",
          "id": "obj-60",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            802,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-61",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            834,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "floatoutput": 1,
          "size": 1.0,
          "orientation": 1,
          "presentation": 1,
          "presentation_rect": [
            180,
            140,
            240,
            22
          ],
          "id": "obj-62",
          "maxclass": "slider",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            866,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr $f1*100.0+0.0",
          "id": "obj-63",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            898,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 0.0 100.0",
          "id": "obj-64",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            930,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "%",
          "presentation": 1,
          "presentation_rect": [
            512,
            140,
            40,
            22
          ],
          "id": "obj-65",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            700,
            962,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "Filter Type",
          "presentation": 1,
          "presentation_rect": [
            16,
            168,
            160,
            22
          ],
          "id": "obj-66",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            1020,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-in",
          "id": "obj-67",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            20,
            1052,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /bass-auto-filter-max/filter_type /unit/device/Bass/Auto_Filter/filter_type/text",
          "id": "obj-68",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            20,
            1084,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-69",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            1116,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "items": [
            "Low-pass",
            ",",
            "High-pass",
            ",",
            "Band-pass",
            ",",
            "Notch",
            ",",
            "Morph",
            ",",
            "DJ",
            ",",
            "Comb",
            ",",
            "Resampling",
            ",",
            "Notch+LP",
            ",",
            "Vowel"
          ],
          "presentation": 1,
          "presentation_rect": [
            180,
            168,
            240,
            22
          ],
          "id": "obj-70",
          "maxclass": "umenu",
          "numinlets": 1,
          "numoutlets": 3,
          "patching_rect": [
            20,
            1148,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend /bass-auto-filter-max/filter_type",
          "id": "obj-71",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            1180,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-out",
          "id": "obj-72",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            1212,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-73",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            1020,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "-",
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            554,
            168,
            110,
            22
          ],
          "id": "obj-74",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            1052,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-75",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            360,
            1084,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/device/Bass/Auto_Filter/filter_type/text",
          "id": "obj-76",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            360,
            1116,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "Filter Slope",
          "presentation": 1,
          "presentation_rect": [
            16,
            196,
            160,
            22
          ],
          "id": "obj-77",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            1270,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-in",
          "id": "obj-78",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            20,
            1302,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /bass-auto-filter-max/filter_slope /unit/device/Bass/Auto_Filter/filter_slope/text",
          "id": "obj-79",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            20,
            1334,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-80",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            1366,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "items": [
            "12dB",
            ",",
            "24dB"
          ],
          "presentation": 1,
          "presentation_rect": [
            180,
            196,
            240,
            22
          ],
          "id": "obj-81",
          "maxclass": "umenu",
          "numinlets": 1,
          "numoutlets": 3,
          "patching_rect": [
            20,
            1398,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend /bass-auto-filter-max/filter_slope",
          "id": "obj-82",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            1430,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-out",
          "id": "obj-83",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            1462,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-84",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            1270,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "-",
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            554,
            196,
            110,
            22
          ],
          "id": "obj-85",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            1302,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-86",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            360,
            1334,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/device/Bass/Auto_Filter/filter_slope/text",
          "id": "obj-87",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            360,
            1366,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "Pitch",
          "presentation": 1,
          "presentation_rect": [
            16,
            224,
            160,
            22
          ],
          "id": "obj-88",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            1520,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-in",
          "id": "obj-89",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            20,
            1552,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /bass-auto-filter-max/pitch /unit/device/Bass/Auto_Filter/pitch/text",
          "id": "obj-90",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            20,
            1584,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-91",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            1616,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "format": 6,
          "presentation": 1,
          "presentation_rect": [
            430,
            224,
            80,
            22
          ],
          "id": "obj-92",
          "maxclass": "flonum",
          "numinlets": 1,
          "numoutlets": 2,
          "patching_rect": [
            20,
            1648,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend /bass-auto-filter-max/pitch",
          "id": "obj-93",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            1680,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-out",
          "id": "obj-94",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            1712,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-95",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            1520,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "-",
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            554,
            224,
            110,
            22
          ],
          "id": "obj-96",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            1552,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-97",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            360,
            1584,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/device/Bass/Auto_Filter/pitch/text",
          "id": "obj-98",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            360,
            1616,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip -36.0 36.0",
          "id": "obj-99",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            1520,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr ($f1+36.0)/72.0",
          "id": "obj-100",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            1552,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-101",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            1584,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "floatoutput": 1,
          "size": 1.0,
          "orientation": 1,
          "presentation": 1,
          "presentation_rect": [
            180,
            224,
            240,
            22
          ],
          "id": "obj-102",
          "maxclass": "slider",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            1616,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr $f1*72.0-36.0",
          "id": "obj-103",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            1648,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip -36.0 36.0",
          "id": "obj-104",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            1680,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "st",
          "presentation": 1,
          "presentation_rect": [
            512,
            224,
            40,
            22
          ],
          "id": "obj-105",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            700,
            1712,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "LFO Amount",
          "presentation": 1,
          "presentation_rect": [
            16,
            252,
            160,
            22
          ],
          "id": "obj-106",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            1770,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-in",
          "id": "obj-107",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            20,
            1802,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /bass-auto-filter-max/lfo_amount /unit/device/Bass/Auto_Filter/lfo_amount/text",
          "id": "obj-108",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            20,
            1834,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-109",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            1866,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "format": 6,
          "presentation": 1,
          "presentation_rect": [
            430,
            252,
            80,
            22
          ],
          "id": "obj-110",
          "maxclass": "flonum",
          "numinlets": 1,
          "numoutlets": 2,
          "patching_rect": [
            20,
            1898,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend /bass-auto-filter-max/lfo_amount",
          "id": "obj-111",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            1930,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-out",
          "id": "obj-112",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            1962,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-113",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            1770,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "-",
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            554,
            252,
            110,
            22
          ],
          "id": "obj-114",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            1802,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-115",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            360,
            1834,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/device/Bass/Auto_Filter/lfo_amount/text",
          "id": "obj-116",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            360,
            1866,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 0.0 100.0",
          "id": "obj-117",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            1770,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr ($f1+0.0)/100.0",
          "id": "obj-118",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            1802,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-119",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            1834,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "floatoutput": 1,
          "size": 1.0,
          "orientation": 1,
          "presentation": 1,
          "presentation_rect": [
            180,
            252,
            240,
            22
          ],
          "id": "obj-120",
          "maxclass": "slider",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            1866,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr $f1*100.0+0.0",
          "id": "obj-121",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            1898,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 0.0 100.0",
          "id": "obj-122",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            1930,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "%",
          "presentation": 1,
          "presentation_rect": [
            512,
            252,
            40,
            22
          ],
          "id": "obj-123",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            700,
            1962,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "LFO Freq",
          "presentation": 1,
          "presentation_rect": [
            16,
            280,
            160,
            22
          ],
          "id": "obj-124",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            2020,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-in",
          "id": "obj-125",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            20,
            2052,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /bass-auto-filter-max/lfo_freq /unit/device/Bass/Auto_Filter/lfo_freq/text",
          "id": "obj-126",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            20,
            2084,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-127",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            2116,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "format": 6,
          "presentation": 1,
          "presentation_rect": [
            430,
            280,
            80,
            22
          ],
          "id": "obj-128",
          "maxclass": "flonum",
          "numinlets": 1,
          "numoutlets": 2,
          "patching_rect": [
            20,
            2148,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend /bass-auto-filter-max/lfo_freq",
          "id": "obj-129",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            2180,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-out",
          "id": "obj-130",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            2212,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-131",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            2020,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "-",
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            554,
            280,
            110,
            22
          ],
          "id": "obj-132",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            2052,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-133",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            360,
            2084,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/device/Bass/Auto_Filter/lfo_freq/text",
          "id": "obj-134",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            360,
            2116,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 0.1 60.0",
          "id": "obj-135",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2020,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr ln($f1/0.1)/6.3969297",
          "id": "obj-136",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2052,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-137",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2084,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "floatoutput": 1,
          "size": 1.0,
          "orientation": 1,
          "presentation": 1,
          "presentation_rect": [
            180,
            280,
            240,
            22
          ],
          "id": "obj-138",
          "maxclass": "slider",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2116,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr 0.1*exp($f1*6.3969297)",
          "id": "obj-139",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2148,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 0.1 60.0",
          "id": "obj-140",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2180,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "Hz",
          "presentation": 1,
          "presentation_rect": [
            512,
            280,
            40,
            22
          ],
          "id": "obj-141",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            700,
            2212,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "LFO Rate",
          "presentation": 1,
          "presentation_rect": [
            16,
            308,
            160,
            22
          ],
          "id": "obj-142",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            2270,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-in",
          "id": "obj-143",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            20,
            2302,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /bass-auto-filter-max/lfo_rate /unit/device/Bass/Auto_Filter/lfo_rate/text",
          "id": "obj-144",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            20,
            2334,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-145",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            2366,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "items": [
            "8",
            ",",
            "6",
            ",",
            "4",
            ",",
            "3",
            ",",
            "2",
            ",",
            "1.5",
            ",",
            "1",
            ",",
            "3/4",
            ",",
            "1/2",
            ",",
            "3/8",
            ",",
            "1/3",
            ",",
            "5/16",
            ",",
            "1/4",
            ",",
            "3/16",
            ",",
            "1/6",
            ",",
            "1/8",
            ",",
            "1/12",
            ",",
            "1/16",
            ",",
            "1/24",
            ",",
            "1/32",
            ",",
            "1/48",
            ",",
            "1/64"
          ],
          "presentation": 1,
          "presentation_rect": [
            180,
            308,
            240,
            22
          ],
          "id": "obj-146",
          "maxclass": "umenu",
          "numinlets": 1,
          "numoutlets": 3,
          "patching_rect": [
            20,
            2398,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend /bass-auto-filter-max/lfo_rate",
          "id": "obj-147",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            2430,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-out",
          "id": "obj-148",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            2462,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-149",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            2270,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "-",
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            554,
            308,
            110,
            22
          ],
          "id": "obj-150",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            2302,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-151",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            360,
            2334,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/device/Bass/Auto_Filter/lfo_rate/text",
          "id": "obj-152",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            360,
            2366,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "LFO 16th",
          "presentation": 1,
          "presentation_rect": [
            16,
            336,
            160,
            22
          ],
          "id": "obj-153",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            2520,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-in",
          "id": "obj-154",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            20,
            2552,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /bass-auto-filter-max/lfo_16th /unit/device/Bass/Auto_Filter/lfo_16th/text",
          "id": "obj-155",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            20,
            2584,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-156",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            2616,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "format": 6,
          "presentation": 1,
          "presentation_rect": [
            430,
            336,
            80,
            22
          ],
          "id": "obj-157",
          "maxclass": "flonum",
          "numinlets": 1,
          "numoutlets": 2,
          "patching_rect": [
            20,
            2648,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend /bass-auto-filter-max/lfo_16th",
          "id": "obj-158",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            2680,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-out",
          "id": "obj-159",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            2712,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-160",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            2520,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "-",
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            554,
            336,
            110,
            22
          ],
          "id": "obj-161",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            2552,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-162",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            360,
            2584,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/device/Bass/Auto_Filter/lfo_16th/text",
          "id": "obj-163",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            360,
            2616,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 1.0 64.0",
          "id": "obj-164",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2520,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr ($f1-1.0)/63.0",
          "id": "obj-165",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2552,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-166",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2584,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "floatoutput": 1,
          "size": 1.0,
          "orientation": 1,
          "presentation": 1,
          "presentation_rect": [
            180,
            336,
            240,
            22
          ],
          "id": "obj-167",
          "maxclass": "slider",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2616,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr $f1*63.0+1.0",
          "id": "obj-168",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2648,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 1.0 64.0",
          "id": "obj-169",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2680,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "",
          "presentation": 1,
          "presentation_rect": [
            512,
            336,
            40,
            22
          ],
          "id": "obj-170",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            700,
            2712,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "LFO Phase",
          "presentation": 1,
          "presentation_rect": [
            16,
            364,
            160,
            22
          ],
          "id": "obj-171",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            2770,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-in",
          "id": "obj-172",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            20,
            2802,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /bass-auto-filter-max/lfo_phase /unit/device/Bass/Auto_Filter/lfo_phase/text",
          "id": "obj-173",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            20,
            2834,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-174",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            2866,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "format": 6,
          "presentation": 1,
          "presentation_rect": [
            430,
            364,
            80,
            22
          ],
          "id": "obj-175",
          "maxclass": "flonum",
          "numinlets": 1,
          "numoutlets": 2,
          "patching_rect": [
            20,
            2898,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend /bass-auto-filter-max/lfo_phase",
          "id": "obj-176",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            2930,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-out",
          "id": "obj-177",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            2962,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-178",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            2770,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "-",
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            554,
            364,
            110,
            22
          ],
          "id": "obj-179",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            2802,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-180",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            360,
            2834,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/device/Bass/Auto_Filter/lfo_phase/text",
          "id": "obj-181",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            360,
            2866,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 0.0 360.0",
          "id": "obj-182",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2770,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr ($f1+0.0)/360.0",
          "id": "obj-183",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2802,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-184",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2834,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "floatoutput": 1,
          "size": 1.0,
          "orientation": 1,
          "presentation": 1,
          "presentation_rect": [
            180,
            364,
            240,
            22
          ],
          "id": "obj-185",
          "maxclass": "slider",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2866,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr $f1*360.0+0.0",
          "id": "obj-186",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2898,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 0.0 360.0",
          "id": "obj-187",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            2930,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "°",
          "presentation": 1,
          "presentation_rect": [
            512,
            364,
            40,
            22
          ],
          "id": "obj-188",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            700,
            2962,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "LFO S&H",
          "presentation": 1,
          "presentation_rect": [
            16,
            392,
            160,
            22
          ],
          "id": "obj-189",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            3020,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-in",
          "id": "obj-190",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            20,
            3052,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /bass-auto-filter-max/lfo_s_h /unit/device/Bass/Auto_Filter/lfo_s_h/text",
          "id": "obj-191",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            20,
            3084,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-192",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            3116,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "items": [
            "1 / 64",
            ",",
            "1 / 32",
            ",",
            "1 / 16",
            ",",
            "1 / 8",
            ",",
            "1 / 4",
            ",",
            "1 / 2",
            ",",
            "1"
          ],
          "presentation": 1,
          "presentation_rect": [
            180,
            392,
            240,
            22
          ],
          "id": "obj-193",
          "maxclass": "umenu",
          "numinlets": 1,
          "numoutlets": 3,
          "patching_rect": [
            20,
            3148,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend /bass-auto-filter-max/lfo_s_h",
          "id": "obj-194",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            3180,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-out",
          "id": "obj-195",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            3212,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-196",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            3020,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "-",
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            554,
            392,
            110,
            22
          ],
          "id": "obj-197",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            3052,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-198",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            360,
            3084,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/device/Bass/Auto_Filter/lfo_s_h/text",
          "id": "obj-199",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            360,
            3116,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "Env Release",
          "presentation": 1,
          "presentation_rect": [
            16,
            420,
            160,
            22
          ],
          "id": "obj-200",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            3270,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-in",
          "id": "obj-201",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            20,
            3302,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /bass-auto-filter-max/env_release /unit/device/Bass/Auto_Filter/env_release/text",
          "id": "obj-202",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            20,
            3334,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-203",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            3366,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "format": 6,
          "presentation": 1,
          "presentation_rect": [
            430,
            420,
            80,
            22
          ],
          "id": "obj-204",
          "maxclass": "flonum",
          "numinlets": 1,
          "numoutlets": 2,
          "patching_rect": [
            20,
            3398,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend /bass-auto-filter-max/env_release",
          "id": "obj-205",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            3430,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-out",
          "id": "obj-206",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            3462,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-207",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            3270,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "-",
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            554,
            420,
            110,
            22
          ],
          "id": "obj-208",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            3302,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-209",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            360,
            3334,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/device/Bass/Auto_Filter/env_release/text",
          "id": "obj-210",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            360,
            3366,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 0.0 3000.0",
          "id": "obj-211",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3270,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr sqrt($f1/3000.0)",
          "id": "obj-212",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3302,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-213",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3334,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "floatoutput": 1,
          "size": 1.0,
          "orientation": 1,
          "presentation": 1,
          "presentation_rect": [
            180,
            420,
            240,
            22
          ],
          "id": "obj-214",
          "maxclass": "slider",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3366,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr $f1*$f1*3000.0",
          "id": "obj-215",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3398,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 0.0 3000.0",
          "id": "obj-216",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3430,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "ms",
          "presentation": 1,
          "presentation_rect": [
            512,
            420,
            40,
            22
          ],
          "id": "obj-217",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            700,
            3462,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "Output",
          "presentation": 1,
          "presentation_rect": [
            16,
            448,
            160,
            22
          ],
          "id": "obj-218",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            3520,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-in",
          "id": "obj-219",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            20,
            3552,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /bass-auto-filter-max/output /unit/device/Bass/Auto_Filter/output/text",
          "id": "obj-220",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            20,
            3584,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-221",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            3616,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "format": 6,
          "presentation": 1,
          "presentation_rect": [
            430,
            448,
            80,
            22
          ],
          "id": "obj-222",
          "maxclass": "flonum",
          "numinlets": 1,
          "numoutlets": 2,
          "patching_rect": [
            20,
            3648,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend /bass-auto-filter-max/output",
          "id": "obj-223",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            3680,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-out",
          "id": "obj-224",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            3712,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-225",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            3520,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "-",
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            554,
            448,
            110,
            22
          ],
          "id": "obj-226",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            3552,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-227",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            360,
            3584,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/device/Bass/Auto_Filter/output/text",
          "id": "obj-228",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            360,
            3616,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip -70.0 0.0",
          "id": "obj-229",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3520,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr ($f1+70.0)/70.0",
          "id": "obj-230",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3552,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-231",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3584,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "floatoutput": 1,
          "size": 1.0,
          "orientation": 1,
          "presentation": 1,
          "presentation_rect": [
            180,
            448,
            240,
            22
          ],
          "id": "obj-232",
          "maxclass": "slider",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3616,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr $f1*70.0-70.0",
          "id": "obj-233",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3648,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip -70.0 0.0",
          "id": "obj-234",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3680,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "dB",
          "presentation": 1,
          "presentation_rect": [
            512,
            448,
            40,
            22
          ],
          "id": "obj-235",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            700,
            3712,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "Dry/Wet",
          "presentation": 1,
          "presentation_rect": [
            16,
            476,
            160,
            22
          ],
          "id": "obj-236",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            3770,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-in",
          "id": "obj-237",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            20,
            3802,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /bass-auto-filter-max/dry_wet /unit/device/Bass/Auto_Filter/dry_wet/text",
          "id": "obj-238",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            20,
            3834,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-239",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            3866,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "format": 6,
          "presentation": 1,
          "presentation_rect": [
            430,
            476,
            80,
            22
          ],
          "id": "obj-240",
          "maxclass": "flonum",
          "numinlets": 1,
          "numoutlets": 2,
          "patching_rect": [
            20,
            3898,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend /bass-auto-filter-max/dry_wet",
          "id": "obj-241",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            20,
            3930,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-out",
          "id": "obj-242",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            3962,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-243",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            3770,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "-",
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            554,
            476,
            110,
            22
          ],
          "id": "obj-244",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            3802,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-245",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            360,
            3834,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/device/Bass/Auto_Filter/dry_wet/text",
          "id": "obj-246",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            360,
            3866,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 0.0 100.0",
          "id": "obj-247",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3770,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr ($f1+0.0)/100.0",
          "id": "obj-248",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3802,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "prepend set",
          "id": "obj-249",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3834,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "floatoutput": 1,
          "size": 1.0,
          "orientation": 1,
          "presentation": 1,
          "presentation_rect": [
            180,
            476,
            240,
            22
          ],
          "id": "obj-250",
          "maxclass": "slider",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3866,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "expr $f1*100.0+0.0",
          "id": "obj-251",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3898,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "clip 0.0 100.0",
          "id": "obj-252",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 1,
          "patching_rect": [
            700,
            3930,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "%",
          "presentation": 1,
          "presentation_rect": [
            512,
            476,
            40,
            22
          ],
          "id": "obj-253",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            700,
            3962,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "Bass: Auto Filter",
          "fontsize": 18,
          "fontface": 1,
          "presentation": 1,
          "presentation_rect": [
            16,
            14,
            540,
            27
          ],
          "id": "obj-254",
          "maxclass": "comment",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            4020,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "Refresh",
          "presentation": 1,
          "presentation_rect": [
            574,
            14,
            90,
            26
          ],
          "id": "obj-255",
          "maxclass": "textbutton",
          "numinlets": 1,
          "numoutlets": 3,
          "patching_rect": [
            20,
            4052,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-refresh",
          "id": "obj-256",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            20,
            4084,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "udpreceive 11011",
          "id": "obj-257",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            360,
            4020,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "route /unit/error /unit/warning",
          "id": "obj-258",
          "maxclass": "newobj",
          "numinlets": 3,
          "numoutlets": 3,
          "patching_rect": [
            360,
            4052,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "print unitosc",
          "id": "obj-259",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            4084,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-in",
          "id": "obj-260",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            360,
            4116,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "loadbang",
          "id": "obj-261",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            4020,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "deferlow",
          "id": "obj-262",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 1,
          "patching_rect": [
            700,
            4052,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "s bass-auto-filter-max-refresh",
          "id": "obj-263",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            700,
            4084,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-refresh",
          "id": "obj-264",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            700,
            4116,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "/unit/refresh",
          "id": "obj-265",
          "maxclass": "message",
          "numinlets": 2,
          "numoutlets": 1,
          "patching_rect": [
            700,
            4148,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "r bass-auto-filter-max-out",
          "id": "obj-266",
          "maxclass": "newobj",
          "numinlets": 0,
          "numoutlets": 1,
          "patching_rect": [
            700,
            4180,
            320,
            22
          ]
        }
      },
      {
        "box": {
          "text": "udpsend 127.0.0.1 11010",
          "id": "obj-267",
          "maxclass": "newobj",
          "numinlets": 1,
          "numoutlets": 0,
          "patching_rect": [
            700,
            4212,
            320,
            22
          ]
        }
      }
    ],
    "lines": [
      {
        "patchline": {
          "source": [
            "obj-2",
            0
          ],
          "destination": [
            "obj-3",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-3",
            0
          ],
          "destination": [
            "obj-4",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-4",
            0
          ],
          "destination": [
            "obj-5",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-5",
            0
          ],
          "destination": [
            "obj-6",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-6",
            0
          ],
          "destination": [
            "obj-7",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-3",
            1
          ],
          "destination": [
            "obj-8",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-8",
            0
          ],
          "destination": [
            "obj-9",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-10",
            0
          ],
          "destination": [
            "obj-11",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-11",
            0
          ],
          "destination": [
            "obj-7",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-13",
            0
          ],
          "destination": [
            "obj-14",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-14",
            0
          ],
          "destination": [
            "obj-15",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-15",
            0
          ],
          "destination": [
            "obj-16",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-16",
            0
          ],
          "destination": [
            "obj-17",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-17",
            0
          ],
          "destination": [
            "obj-18",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-14",
            1
          ],
          "destination": [
            "obj-19",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-19",
            0
          ],
          "destination": [
            "obj-20",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-21",
            0
          ],
          "destination": [
            "obj-22",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-22",
            0
          ],
          "destination": [
            "obj-18",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-23",
            0
          ],
          "destination": [
            "obj-24",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-24",
            0
          ],
          "destination": [
            "obj-25",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-25",
            0
          ],
          "destination": [
            "obj-26",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-26",
            0
          ],
          "destination": [
            "obj-27",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-27",
            0
          ],
          "destination": [
            "obj-28",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-28",
            0
          ],
          "destination": [
            "obj-16",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-14",
            0
          ],
          "destination": [
            "obj-23",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-16",
            0
          ],
          "destination": [
            "obj-23",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-31",
            0
          ],
          "destination": [
            "obj-32",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-32",
            0
          ],
          "destination": [
            "obj-33",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-33",
            0
          ],
          "destination": [
            "obj-34",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-34",
            0
          ],
          "destination": [
            "obj-35",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-35",
            0
          ],
          "destination": [
            "obj-36",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-32",
            1
          ],
          "destination": [
            "obj-37",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-37",
            0
          ],
          "destination": [
            "obj-38",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-39",
            0
          ],
          "destination": [
            "obj-40",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-40",
            0
          ],
          "destination": [
            "obj-36",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-41",
            0
          ],
          "destination": [
            "obj-42",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-42",
            0
          ],
          "destination": [
            "obj-43",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-43",
            0
          ],
          "destination": [
            "obj-44",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-44",
            0
          ],
          "destination": [
            "obj-45",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-45",
            0
          ],
          "destination": [
            "obj-46",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-46",
            0
          ],
          "destination": [
            "obj-34",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-32",
            0
          ],
          "destination": [
            "obj-41",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-34",
            0
          ],
          "destination": [
            "obj-41",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-49",
            0
          ],
          "destination": [
            "obj-50",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-50",
            0
          ],
          "destination": [
            "obj-51",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-51",
            0
          ],
          "destination": [
            "obj-52",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-52",
            0
          ],
          "destination": [
            "obj-53",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-53",
            0
          ],
          "destination": [
            "obj-54",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-50",
            1
          ],
          "destination": [
            "obj-55",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-55",
            0
          ],
          "destination": [
            "obj-56",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-57",
            0
          ],
          "destination": [
            "obj-58",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-58",
            0
          ],
          "destination": [
            "obj-54",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-59",
            0
          ],
          "destination": [
            "obj-60",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-60",
            0
          ],
          "destination": [
            "obj-61",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-61",
            0
          ],
          "destination": [
            "obj-62",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-62",
            0
          ],
          "destination": [
            "obj-63",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-63",
            0
          ],
          "destination": [
            "obj-64",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-64",
            0
          ],
          "destination": [
            "obj-52",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-50",
            0
          ],
          "destination": [
            "obj-59",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-52",
            0
          ],
          "destination": [
            "obj-59",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-67",
            0
          ],
          "destination": [
            "obj-68",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-68",
            0
          ],
          "destination": [
            "obj-69",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-69",
            0
          ],
          "destination": [
            "obj-70",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-70",
            0
          ],
          "destination": [
            "obj-71",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-71",
            0
          ],
          "destination": [
            "obj-72",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-68",
            1
          ],
          "destination": [
            "obj-73",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-73",
            0
          ],
          "destination": [
            "obj-74",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-75",
            0
          ],
          "destination": [
            "obj-76",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-76",
            0
          ],
          "destination": [
            "obj-72",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-78",
            0
          ],
          "destination": [
            "obj-79",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-79",
            0
          ],
          "destination": [
            "obj-80",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-80",
            0
          ],
          "destination": [
            "obj-81",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-81",
            0
          ],
          "destination": [
            "obj-82",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-82",
            0
          ],
          "destination": [
            "obj-83",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-79",
            1
          ],
          "destination": [
            "obj-84",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-84",
            0
          ],
          "destination": [
            "obj-85",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-86",
            0
          ],
          "destination": [
            "obj-87",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-87",
            0
          ],
          "destination": [
            "obj-83",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-89",
            0
          ],
          "destination": [
            "obj-90",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-90",
            0
          ],
          "destination": [
            "obj-91",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-91",
            0
          ],
          "destination": [
            "obj-92",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-92",
            0
          ],
          "destination": [
            "obj-93",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-93",
            0
          ],
          "destination": [
            "obj-94",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-90",
            1
          ],
          "destination": [
            "obj-95",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-95",
            0
          ],
          "destination": [
            "obj-96",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-97",
            0
          ],
          "destination": [
            "obj-98",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-98",
            0
          ],
          "destination": [
            "obj-94",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-99",
            0
          ],
          "destination": [
            "obj-100",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-100",
            0
          ],
          "destination": [
            "obj-101",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-101",
            0
          ],
          "destination": [
            "obj-102",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-102",
            0
          ],
          "destination": [
            "obj-103",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-103",
            0
          ],
          "destination": [
            "obj-104",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-104",
            0
          ],
          "destination": [
            "obj-92",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-90",
            0
          ],
          "destination": [
            "obj-99",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-92",
            0
          ],
          "destination": [
            "obj-99",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-107",
            0
          ],
          "destination": [
            "obj-108",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-108",
            0
          ],
          "destination": [
            "obj-109",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-109",
            0
          ],
          "destination": [
            "obj-110",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-110",
            0
          ],
          "destination": [
            "obj-111",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-111",
            0
          ],
          "destination": [
            "obj-112",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-108",
            1
          ],
          "destination": [
            "obj-113",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-113",
            0
          ],
          "destination": [
            "obj-114",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-115",
            0
          ],
          "destination": [
            "obj-116",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-116",
            0
          ],
          "destination": [
            "obj-112",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-117",
            0
          ],
          "destination": [
            "obj-118",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-118",
            0
          ],
          "destination": [
            "obj-119",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-119",
            0
          ],
          "destination": [
            "obj-120",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-120",
            0
          ],
          "destination": [
            "obj-121",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-121",
            0
          ],
          "destination": [
            "obj-122",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-122",
            0
          ],
          "destination": [
            "obj-110",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-108",
            0
          ],
          "destination": [
            "obj-117",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-110",
            0
          ],
          "destination": [
            "obj-117",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-125",
            0
          ],
          "destination": [
            "obj-126",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-126",
            0
          ],
          "destination": [
            "obj-127",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-127",
            0
          ],
          "destination": [
            "obj-128",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-128",
            0
          ],
          "destination": [
            "obj-129",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-129",
            0
          ],
          "destination": [
            "obj-130",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-126",
            1
          ],
          "destination": [
            "obj-131",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-131",
            0
          ],
          "destination": [
            "obj-132",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-133",
            0
          ],
          "destination": [
            "obj-134",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-134",
            0
          ],
          "destination": [
            "obj-130",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-135",
            0
          ],
          "destination": [
            "obj-136",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-136",
            0
          ],
          "destination": [
            "obj-137",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-137",
            0
          ],
          "destination": [
            "obj-138",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-138",
            0
          ],
          "destination": [
            "obj-139",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-139",
            0
          ],
          "destination": [
            "obj-140",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-140",
            0
          ],
          "destination": [
            "obj-128",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-126",
            0
          ],
          "destination": [
            "obj-135",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-128",
            0
          ],
          "destination": [
            "obj-135",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-143",
            0
          ],
          "destination": [
            "obj-144",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-144",
            0
          ],
          "destination": [
            "obj-145",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-145",
            0
          ],
          "destination": [
            "obj-146",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-146",
            0
          ],
          "destination": [
            "obj-147",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-147",
            0
          ],
          "destination": [
            "obj-148",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-144",
            1
          ],
          "destination": [
            "obj-149",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-149",
            0
          ],
          "destination": [
            "obj-150",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-151",
            0
          ],
          "destination": [
            "obj-152",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-152",
            0
          ],
          "destination": [
            "obj-148",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-154",
            0
          ],
          "destination": [
            "obj-155",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-155",
            0
          ],
          "destination": [
            "obj-156",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-156",
            0
          ],
          "destination": [
            "obj-157",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-157",
            0
          ],
          "destination": [
            "obj-158",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-158",
            0
          ],
          "destination": [
            "obj-159",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-155",
            1
          ],
          "destination": [
            "obj-160",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-160",
            0
          ],
          "destination": [
            "obj-161",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-162",
            0
          ],
          "destination": [
            "obj-163",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-163",
            0
          ],
          "destination": [
            "obj-159",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-164",
            0
          ],
          "destination": [
            "obj-165",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-165",
            0
          ],
          "destination": [
            "obj-166",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-166",
            0
          ],
          "destination": [
            "obj-167",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-167",
            0
          ],
          "destination": [
            "obj-168",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-168",
            0
          ],
          "destination": [
            "obj-169",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-169",
            0
          ],
          "destination": [
            "obj-157",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-155",
            0
          ],
          "destination": [
            "obj-164",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-157",
            0
          ],
          "destination": [
            "obj-164",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-172",
            0
          ],
          "destination": [
            "obj-173",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-173",
            0
          ],
          "destination": [
            "obj-174",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-174",
            0
          ],
          "destination": [
            "obj-175",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-175",
            0
          ],
          "destination": [
            "obj-176",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-176",
            0
          ],
          "destination": [
            "obj-177",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-173",
            1
          ],
          "destination": [
            "obj-178",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-178",
            0
          ],
          "destination": [
            "obj-179",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-180",
            0
          ],
          "destination": [
            "obj-181",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-181",
            0
          ],
          "destination": [
            "obj-177",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-182",
            0
          ],
          "destination": [
            "obj-183",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-183",
            0
          ],
          "destination": [
            "obj-184",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-184",
            0
          ],
          "destination": [
            "obj-185",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-185",
            0
          ],
          "destination": [
            "obj-186",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-186",
            0
          ],
          "destination": [
            "obj-187",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-187",
            0
          ],
          "destination": [
            "obj-175",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-173",
            0
          ],
          "destination": [
            "obj-182",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-175",
            0
          ],
          "destination": [
            "obj-182",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-190",
            0
          ],
          "destination": [
            "obj-191",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-191",
            0
          ],
          "destination": [
            "obj-192",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-192",
            0
          ],
          "destination": [
            "obj-193",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-193",
            0
          ],
          "destination": [
            "obj-194",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-194",
            0
          ],
          "destination": [
            "obj-195",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-191",
            1
          ],
          "destination": [
            "obj-196",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-196",
            0
          ],
          "destination": [
            "obj-197",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-198",
            0
          ],
          "destination": [
            "obj-199",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-199",
            0
          ],
          "destination": [
            "obj-195",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-201",
            0
          ],
          "destination": [
            "obj-202",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-202",
            0
          ],
          "destination": [
            "obj-203",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-203",
            0
          ],
          "destination": [
            "obj-204",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-204",
            0
          ],
          "destination": [
            "obj-205",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-205",
            0
          ],
          "destination": [
            "obj-206",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-202",
            1
          ],
          "destination": [
            "obj-207",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-207",
            0
          ],
          "destination": [
            "obj-208",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-209",
            0
          ],
          "destination": [
            "obj-210",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-210",
            0
          ],
          "destination": [
            "obj-206",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-211",
            0
          ],
          "destination": [
            "obj-212",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-212",
            0
          ],
          "destination": [
            "obj-213",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-213",
            0
          ],
          "destination": [
            "obj-214",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-214",
            0
          ],
          "destination": [
            "obj-215",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-215",
            0
          ],
          "destination": [
            "obj-216",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-216",
            0
          ],
          "destination": [
            "obj-204",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-202",
            0
          ],
          "destination": [
            "obj-211",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-204",
            0
          ],
          "destination": [
            "obj-211",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-219",
            0
          ],
          "destination": [
            "obj-220",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-220",
            0
          ],
          "destination": [
            "obj-221",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-221",
            0
          ],
          "destination": [
            "obj-222",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-222",
            0
          ],
          "destination": [
            "obj-223",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-223",
            0
          ],
          "destination": [
            "obj-224",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-220",
            1
          ],
          "destination": [
            "obj-225",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-225",
            0
          ],
          "destination": [
            "obj-226",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-227",
            0
          ],
          "destination": [
            "obj-228",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-228",
            0
          ],
          "destination": [
            "obj-224",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-229",
            0
          ],
          "destination": [
            "obj-230",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-230",
            0
          ],
          "destination": [
            "obj-231",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-231",
            0
          ],
          "destination": [
            "obj-232",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-232",
            0
          ],
          "destination": [
            "obj-233",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-233",
            0
          ],
          "destination": [
            "obj-234",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-234",
            0
          ],
          "destination": [
            "obj-222",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-220",
            0
          ],
          "destination": [
            "obj-229",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-222",
            0
          ],
          "destination": [
            "obj-229",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-237",
            0
          ],
          "destination": [
            "obj-238",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-238",
            0
          ],
          "destination": [
            "obj-239",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-239",
            0
          ],
          "destination": [
            "obj-240",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-240",
            0
          ],
          "destination": [
            "obj-241",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-241",
            0
          ],
          "destination": [
            "obj-242",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-238",
            1
          ],
          "destination": [
            "obj-243",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-243",
            0
          ],
          "destination": [
            "obj-244",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-245",
            0
          ],
          "destination": [
            "obj-246",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-246",
            0
          ],
          "destination": [
            "obj-242",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-247",
            0
          ],
          "destination": [
            "obj-248",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-248",
            0
          ],
          "destination": [
            "obj-249",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-249",
            0
          ],
          "destination": [
            "obj-250",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-250",
            0
          ],
          "destination": [
            "obj-251",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-251",
            0
          ],
          "destination": [
            "obj-252",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-252",
            0
          ],
          "destination": [
            "obj-240",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-238",
            0
          ],
          "destination": [
            "obj-247",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-240",
            0
          ],
          "destination": [
            "obj-247",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-255",
            0
          ],
          "destination": [
            "obj-256",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-257",
            0
          ],
          "destination": [
            "obj-258",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-258",
            0
          ],
          "destination": [
            "obj-259",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-258",
            1
          ],
          "destination": [
            "obj-259",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-258",
            2
          ],
          "destination": [
            "obj-260",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-261",
            0
          ],
          "destination": [
            "obj-262",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-262",
            0
          ],
          "destination": [
            "obj-263",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-264",
            0
          ],
          "destination": [
            "obj-265",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-265",
            0
          ],
          "destination": [
            "obj-267",
            0
          ]
        }
      },
      {
        "patchline": {
          "source": [
            "obj-266",
            0
          ],
          "destination": [
            "obj-267",
            0
          ]
        }
      }
    ]
  }
}
