// A frame loop that calls 300 small functions, all equally warm and none hot on its own.
world = {"heat": 0, "gold": 0, "wind": 0, "mood": 0}
system0 = function(frame)
	world.heat = (world.gold + frame * 1) % 1009
end function
system1 = function(frame)
	if frame % 3 then world.gold += 1 else world.gold = 1
end function
system2 = function(frame)
	world.wind = floor((world.wind + world.gold + 2) / 2)
end function
system3 = function(frame)
	world.mood = (world.gold + frame * 4) % 1009
end function
system4 = function(frame)
	if frame % 6 then world.heat += 1 else world.wind = 4
end function
system5 = function(frame)
	world.gold = floor((world.gold + world.wind + 5) / 2)
end function
system6 = function(frame)
	world.wind = (world.wind + frame * 7) % 1009
end function
system7 = function(frame)
	if frame % 2 then world.mood += 1 else world.wind = 7
end function
system8 = function(frame)
	world.heat = floor((world.heat + world.mood + 8) / 2)
end function
system9 = function(frame)
	world.gold = (world.mood + frame * 10) % 1009
end function
system10 = function(frame)
	if frame % 5 then world.wind += 1 else world.mood = 10
end function
system11 = function(frame)
	world.mood = floor((world.mood + world.mood + 11) / 2)
end function
system12 = function(frame)
	world.heat = (world.heat + frame * 13) % 1009
end function
system13 = function(frame)
	if frame % 8 then world.gold += 1 else world.heat = 13
end function
system14 = function(frame)
	world.wind = floor((world.wind + world.heat + 14) / 2)
end function
system15 = function(frame)
	world.mood = (world.heat + frame * 16) % 1009
end function
system16 = function(frame)
	if frame % 4 then world.heat += 1 else world.gold = 16
end function
system17 = function(frame)
	world.gold = floor((world.gold + world.gold + 17) / 2)
end function
system18 = function(frame)
	world.wind = (world.gold + frame * 19) % 1009
end function
system19 = function(frame)
	if frame % 7 then world.mood += 1 else world.gold = 19
end function
system20 = function(frame)
	world.heat = floor((world.heat + world.wind + 20) / 2)
end function
system21 = function(frame)
	world.gold = (world.wind + frame * 22) % 1009
end function
system22 = function(frame)
	if frame % 3 then world.wind += 1 else world.wind = 22
end function
system23 = function(frame)
	world.mood = floor((world.mood + world.wind + 23) / 2)
end function
system24 = function(frame)
	world.heat = (world.mood + frame * 25) % 1009
end function
system25 = function(frame)
	if frame % 6 then world.gold += 1 else world.mood = 25
end function
system26 = function(frame)
	world.wind = floor((world.wind + world.mood + 26) / 2)
end function
system27 = function(frame)
	world.mood = (world.mood + frame * 28) % 1009
end function
system28 = function(frame)
	if frame % 2 then world.heat += 1 else world.heat = 28
end function
system29 = function(frame)
	world.gold = floor((world.gold + world.heat + 29) / 2)
end function
system30 = function(frame)
	world.wind = (world.heat + frame * 31) % 1009
end function
system31 = function(frame)
	if frame % 5 then world.mood += 1 else world.heat = 31
end function
system32 = function(frame)
	world.heat = floor((world.heat + world.gold + 32) / 2)
end function
system33 = function(frame)
	world.gold = (world.gold + frame * 34) % 1009
end function
system34 = function(frame)
	if frame % 8 then world.wind += 1 else world.gold = 34
end function
system35 = function(frame)
	world.mood = floor((world.mood + world.gold + 35) / 2)
end function
system36 = function(frame)
	world.heat = (world.wind + frame * 37) % 1009
end function
system37 = function(frame)
	if frame % 4 then world.gold += 1 else world.wind = 37
end function
system38 = function(frame)
	world.wind = floor((world.wind + world.wind + 38) / 2)
end function
system39 = function(frame)
	world.mood = (world.wind + frame * 40) % 1009
end function
system40 = function(frame)
	if frame % 7 then world.heat += 1 else world.mood = 40
end function
system41 = function(frame)
	world.gold = floor((world.gold + world.mood + 41) / 2)
end function
system42 = function(frame)
	world.wind = (world.mood + frame * 43) % 1009
end function
system43 = function(frame)
	if frame % 3 then world.mood += 1 else world.mood = 43
end function
system44 = function(frame)
	world.heat = floor((world.heat + world.heat + 44) / 2)
end function
system45 = function(frame)
	world.gold = (world.heat + frame * 46) % 1009
end function
system46 = function(frame)
	if frame % 6 then world.wind += 1 else world.heat = 46
end function
system47 = function(frame)
	world.mood = floor((world.mood + world.heat + 47) / 2)
end function
system48 = function(frame)
	world.heat = (world.gold + frame * 49) % 1009
end function
system49 = function(frame)
	if frame % 2 then world.gold += 1 else world.gold = 49
end function
system50 = function(frame)
	world.wind = floor((world.wind + world.gold + 50) / 2)
end function
system51 = function(frame)
	world.mood = (world.gold + frame * 52) % 1009
end function
system52 = function(frame)
	if frame % 5 then world.heat += 1 else world.wind = 52
end function
system53 = function(frame)
	world.gold = floor((world.gold + world.wind + 53) / 2)
end function
system54 = function(frame)
	world.wind = (world.wind + frame * 55) % 1009
end function
system55 = function(frame)
	if frame % 8 then world.mood += 1 else world.wind = 55
end function
system56 = function(frame)
	world.heat = floor((world.heat + world.mood + 56) / 2)
end function
system57 = function(frame)
	world.gold = (world.mood + frame * 58) % 1009
end function
system58 = function(frame)
	if frame % 4 then world.wind += 1 else world.mood = 58
end function
system59 = function(frame)
	world.mood = floor((world.mood + world.mood + 59) / 2)
end function
system60 = function(frame)
	world.heat = (world.heat + frame * 61) % 1009
end function
system61 = function(frame)
	if frame % 7 then world.gold += 1 else world.heat = 61
end function
system62 = function(frame)
	world.wind = floor((world.wind + world.heat + 62) / 2)
end function
system63 = function(frame)
	world.mood = (world.heat + frame * 64) % 1009
end function
system64 = function(frame)
	if frame % 3 then world.heat += 1 else world.gold = 64
end function
system65 = function(frame)
	world.gold = floor((world.gold + world.gold + 65) / 2)
end function
system66 = function(frame)
	world.wind = (world.gold + frame * 67) % 1009
end function
system67 = function(frame)
	if frame % 6 then world.mood += 1 else world.gold = 67
end function
system68 = function(frame)
	world.heat = floor((world.heat + world.wind + 68) / 2)
end function
system69 = function(frame)
	world.gold = (world.wind + frame * 70) % 1009
end function
system70 = function(frame)
	if frame % 2 then world.wind += 1 else world.wind = 70
end function
system71 = function(frame)
	world.mood = floor((world.mood + world.wind + 71) / 2)
end function
system72 = function(frame)
	world.heat = (world.mood + frame * 73) % 1009
end function
system73 = function(frame)
	if frame % 5 then world.gold += 1 else world.mood = 73
end function
system74 = function(frame)
	world.wind = floor((world.wind + world.mood + 74) / 2)
end function
system75 = function(frame)
	world.mood = (world.mood + frame * 76) % 1009
end function
system76 = function(frame)
	if frame % 8 then world.heat += 1 else world.heat = 76
end function
system77 = function(frame)
	world.gold = floor((world.gold + world.heat + 77) / 2)
end function
system78 = function(frame)
	world.wind = (world.heat + frame * 79) % 1009
end function
system79 = function(frame)
	if frame % 4 then world.mood += 1 else world.heat = 79
end function
system80 = function(frame)
	world.heat = floor((world.heat + world.gold + 80) / 2)
end function
system81 = function(frame)
	world.gold = (world.gold + frame * 82) % 1009
end function
system82 = function(frame)
	if frame % 7 then world.wind += 1 else world.gold = 82
end function
system83 = function(frame)
	world.mood = floor((world.mood + world.gold + 83) / 2)
end function
system84 = function(frame)
	world.heat = (world.wind + frame * 85) % 1009
end function
system85 = function(frame)
	if frame % 3 then world.gold += 1 else world.wind = 85
end function
system86 = function(frame)
	world.wind = floor((world.wind + world.wind + 86) / 2)
end function
system87 = function(frame)
	world.mood = (world.wind + frame * 88) % 1009
end function
system88 = function(frame)
	if frame % 6 then world.heat += 1 else world.mood = 88
end function
system89 = function(frame)
	world.gold = floor((world.gold + world.mood + 89) / 2)
end function
system90 = function(frame)
	world.wind = (world.mood + frame * 91) % 1009
end function
system91 = function(frame)
	if frame % 2 then world.mood += 1 else world.mood = 91
end function
system92 = function(frame)
	world.heat = floor((world.heat + world.heat + 92) / 2)
end function
system93 = function(frame)
	world.gold = (world.heat + frame * 94) % 1009
end function
system94 = function(frame)
	if frame % 5 then world.wind += 1 else world.heat = 94
end function
system95 = function(frame)
	world.mood = floor((world.mood + world.heat + 95) / 2)
end function
system96 = function(frame)
	world.heat = (world.gold + frame * 97) % 1009
end function
system97 = function(frame)
	if frame % 8 then world.gold += 1 else world.gold = 97
end function
system98 = function(frame)
	world.wind = floor((world.wind + world.gold + 98) / 2)
end function
system99 = function(frame)
	world.mood = (world.gold + frame * 100) % 1009
end function
system100 = function(frame)
	if frame % 4 then world.heat += 1 else world.wind = 100
end function
system101 = function(frame)
	world.gold = floor((world.gold + world.wind + 101) / 2)
end function
system102 = function(frame)
	world.wind = (world.wind + frame * 103) % 1009
end function
system103 = function(frame)
	if frame % 7 then world.mood += 1 else world.wind = 103
end function
system104 = function(frame)
	world.heat = floor((world.heat + world.mood + 104) / 2)
end function
system105 = function(frame)
	world.gold = (world.mood + frame * 106) % 1009
end function
system106 = function(frame)
	if frame % 3 then world.wind += 1 else world.mood = 106
end function
system107 = function(frame)
	world.mood = floor((world.mood + world.mood + 107) / 2)
end function
system108 = function(frame)
	world.heat = (world.heat + frame * 109) % 1009
end function
system109 = function(frame)
	if frame % 6 then world.gold += 1 else world.heat = 109
end function
system110 = function(frame)
	world.wind = floor((world.wind + world.heat + 110) / 2)
end function
system111 = function(frame)
	world.mood = (world.heat + frame * 112) % 1009
end function
system112 = function(frame)
	if frame % 2 then world.heat += 1 else world.gold = 112
end function
system113 = function(frame)
	world.gold = floor((world.gold + world.gold + 113) / 2)
end function
system114 = function(frame)
	world.wind = (world.gold + frame * 115) % 1009
end function
system115 = function(frame)
	if frame % 5 then world.mood += 1 else world.gold = 115
end function
system116 = function(frame)
	world.heat = floor((world.heat + world.wind + 116) / 2)
end function
system117 = function(frame)
	world.gold = (world.wind + frame * 118) % 1009
end function
system118 = function(frame)
	if frame % 8 then world.wind += 1 else world.wind = 118
end function
system119 = function(frame)
	world.mood = floor((world.mood + world.wind + 119) / 2)
end function
system120 = function(frame)
	world.heat = (world.mood + frame * 121) % 1009
end function
system121 = function(frame)
	if frame % 4 then world.gold += 1 else world.mood = 121
end function
system122 = function(frame)
	world.wind = floor((world.wind + world.mood + 122) / 2)
end function
system123 = function(frame)
	world.mood = (world.mood + frame * 124) % 1009
end function
system124 = function(frame)
	if frame % 7 then world.heat += 1 else world.heat = 124
end function
system125 = function(frame)
	world.gold = floor((world.gold + world.heat + 125) / 2)
end function
system126 = function(frame)
	world.wind = (world.heat + frame * 127) % 1009
end function
system127 = function(frame)
	if frame % 3 then world.mood += 1 else world.heat = 127
end function
system128 = function(frame)
	world.heat = floor((world.heat + world.gold + 128) / 2)
end function
system129 = function(frame)
	world.gold = (world.gold + frame * 130) % 1009
end function
system130 = function(frame)
	if frame % 6 then world.wind += 1 else world.gold = 130
end function
system131 = function(frame)
	world.mood = floor((world.mood + world.gold + 131) / 2)
end function
system132 = function(frame)
	world.heat = (world.wind + frame * 133) % 1009
end function
system133 = function(frame)
	if frame % 2 then world.gold += 1 else world.wind = 133
end function
system134 = function(frame)
	world.wind = floor((world.wind + world.wind + 134) / 2)
end function
system135 = function(frame)
	world.mood = (world.wind + frame * 136) % 1009
end function
system136 = function(frame)
	if frame % 5 then world.heat += 1 else world.mood = 136
end function
system137 = function(frame)
	world.gold = floor((world.gold + world.mood + 137) / 2)
end function
system138 = function(frame)
	world.wind = (world.mood + frame * 139) % 1009
end function
system139 = function(frame)
	if frame % 8 then world.mood += 1 else world.mood = 139
end function
system140 = function(frame)
	world.heat = floor((world.heat + world.heat + 140) / 2)
end function
system141 = function(frame)
	world.gold = (world.heat + frame * 142) % 1009
end function
system142 = function(frame)
	if frame % 4 then world.wind += 1 else world.heat = 142
end function
system143 = function(frame)
	world.mood = floor((world.mood + world.heat + 143) / 2)
end function
system144 = function(frame)
	world.heat = (world.gold + frame * 145) % 1009
end function
system145 = function(frame)
	if frame % 7 then world.gold += 1 else world.gold = 145
end function
system146 = function(frame)
	world.wind = floor((world.wind + world.gold + 146) / 2)
end function
system147 = function(frame)
	world.mood = (world.gold + frame * 148) % 1009
end function
system148 = function(frame)
	if frame % 3 then world.heat += 1 else world.wind = 148
end function
system149 = function(frame)
	world.gold = floor((world.gold + world.wind + 149) / 2)
end function
system150 = function(frame)
	world.wind = (world.wind + frame * 151) % 1009
end function
system151 = function(frame)
	if frame % 6 then world.mood += 1 else world.wind = 151
end function
system152 = function(frame)
	world.heat = floor((world.heat + world.mood + 152) / 2)
end function
system153 = function(frame)
	world.gold = (world.mood + frame * 154) % 1009
end function
system154 = function(frame)
	if frame % 2 then world.wind += 1 else world.mood = 154
end function
system155 = function(frame)
	world.mood = floor((world.mood + world.mood + 155) / 2)
end function
system156 = function(frame)
	world.heat = (world.heat + frame * 157) % 1009
end function
system157 = function(frame)
	if frame % 5 then world.gold += 1 else world.heat = 157
end function
system158 = function(frame)
	world.wind = floor((world.wind + world.heat + 158) / 2)
end function
system159 = function(frame)
	world.mood = (world.heat + frame * 160) % 1009
end function
system160 = function(frame)
	if frame % 8 then world.heat += 1 else world.gold = 160
end function
system161 = function(frame)
	world.gold = floor((world.gold + world.gold + 161) / 2)
end function
system162 = function(frame)
	world.wind = (world.gold + frame * 163) % 1009
end function
system163 = function(frame)
	if frame % 4 then world.mood += 1 else world.gold = 163
end function
system164 = function(frame)
	world.heat = floor((world.heat + world.wind + 164) / 2)
end function
system165 = function(frame)
	world.gold = (world.wind + frame * 166) % 1009
end function
system166 = function(frame)
	if frame % 7 then world.wind += 1 else world.wind = 166
end function
system167 = function(frame)
	world.mood = floor((world.mood + world.wind + 167) / 2)
end function
system168 = function(frame)
	world.heat = (world.mood + frame * 169) % 1009
end function
system169 = function(frame)
	if frame % 3 then world.gold += 1 else world.mood = 169
end function
system170 = function(frame)
	world.wind = floor((world.wind + world.mood + 170) / 2)
end function
system171 = function(frame)
	world.mood = (world.mood + frame * 172) % 1009
end function
system172 = function(frame)
	if frame % 6 then world.heat += 1 else world.heat = 172
end function
system173 = function(frame)
	world.gold = floor((world.gold + world.heat + 173) / 2)
end function
system174 = function(frame)
	world.wind = (world.heat + frame * 175) % 1009
end function
system175 = function(frame)
	if frame % 2 then world.mood += 1 else world.heat = 175
end function
system176 = function(frame)
	world.heat = floor((world.heat + world.gold + 176) / 2)
end function
system177 = function(frame)
	world.gold = (world.gold + frame * 178) % 1009
end function
system178 = function(frame)
	if frame % 5 then world.wind += 1 else world.gold = 178
end function
system179 = function(frame)
	world.mood = floor((world.mood + world.gold + 179) / 2)
end function
system180 = function(frame)
	world.heat = (world.wind + frame * 181) % 1009
end function
system181 = function(frame)
	if frame % 8 then world.gold += 1 else world.wind = 181
end function
system182 = function(frame)
	world.wind = floor((world.wind + world.wind + 182) / 2)
end function
system183 = function(frame)
	world.mood = (world.wind + frame * 184) % 1009
end function
system184 = function(frame)
	if frame % 4 then world.heat += 1 else world.mood = 184
end function
system185 = function(frame)
	world.gold = floor((world.gold + world.mood + 185) / 2)
end function
system186 = function(frame)
	world.wind = (world.mood + frame * 187) % 1009
end function
system187 = function(frame)
	if frame % 7 then world.mood += 1 else world.mood = 187
end function
system188 = function(frame)
	world.heat = floor((world.heat + world.heat + 188) / 2)
end function
system189 = function(frame)
	world.gold = (world.heat + frame * 190) % 1009
end function
system190 = function(frame)
	if frame % 3 then world.wind += 1 else world.heat = 190
end function
system191 = function(frame)
	world.mood = floor((world.mood + world.heat + 191) / 2)
end function
system192 = function(frame)
	world.heat = (world.gold + frame * 193) % 1009
end function
system193 = function(frame)
	if frame % 6 then world.gold += 1 else world.gold = 193
end function
system194 = function(frame)
	world.wind = floor((world.wind + world.gold + 194) / 2)
end function
system195 = function(frame)
	world.mood = (world.gold + frame * 196) % 1009
end function
system196 = function(frame)
	if frame % 2 then world.heat += 1 else world.wind = 196
end function
system197 = function(frame)
	world.gold = floor((world.gold + world.wind + 197) / 2)
end function
system198 = function(frame)
	world.wind = (world.wind + frame * 199) % 1009
end function
system199 = function(frame)
	if frame % 5 then world.mood += 1 else world.wind = 199
end function
system200 = function(frame)
	world.heat = floor((world.heat + world.mood + 200) / 2)
end function
system201 = function(frame)
	world.gold = (world.mood + frame * 202) % 1009
end function
system202 = function(frame)
	if frame % 8 then world.wind += 1 else world.mood = 202
end function
system203 = function(frame)
	world.mood = floor((world.mood + world.mood + 203) / 2)
end function
system204 = function(frame)
	world.heat = (world.heat + frame * 205) % 1009
end function
system205 = function(frame)
	if frame % 4 then world.gold += 1 else world.heat = 205
end function
system206 = function(frame)
	world.wind = floor((world.wind + world.heat + 206) / 2)
end function
system207 = function(frame)
	world.mood = (world.heat + frame * 208) % 1009
end function
system208 = function(frame)
	if frame % 7 then world.heat += 1 else world.gold = 208
end function
system209 = function(frame)
	world.gold = floor((world.gold + world.gold + 209) / 2)
end function
system210 = function(frame)
	world.wind = (world.gold + frame * 211) % 1009
end function
system211 = function(frame)
	if frame % 3 then world.mood += 1 else world.gold = 211
end function
system212 = function(frame)
	world.heat = floor((world.heat + world.wind + 212) / 2)
end function
system213 = function(frame)
	world.gold = (world.wind + frame * 214) % 1009
end function
system214 = function(frame)
	if frame % 6 then world.wind += 1 else world.wind = 214
end function
system215 = function(frame)
	world.mood = floor((world.mood + world.wind + 215) / 2)
end function
system216 = function(frame)
	world.heat = (world.mood + frame * 217) % 1009
end function
system217 = function(frame)
	if frame % 2 then world.gold += 1 else world.mood = 217
end function
system218 = function(frame)
	world.wind = floor((world.wind + world.mood + 218) / 2)
end function
system219 = function(frame)
	world.mood = (world.mood + frame * 220) % 1009
end function
system220 = function(frame)
	if frame % 5 then world.heat += 1 else world.heat = 220
end function
system221 = function(frame)
	world.gold = floor((world.gold + world.heat + 221) / 2)
end function
system222 = function(frame)
	world.wind = (world.heat + frame * 223) % 1009
end function
system223 = function(frame)
	if frame % 8 then world.mood += 1 else world.heat = 223
end function
system224 = function(frame)
	world.heat = floor((world.heat + world.gold + 224) / 2)
end function
system225 = function(frame)
	world.gold = (world.gold + frame * 226) % 1009
end function
system226 = function(frame)
	if frame % 4 then world.wind += 1 else world.gold = 226
end function
system227 = function(frame)
	world.mood = floor((world.mood + world.gold + 227) / 2)
end function
system228 = function(frame)
	world.heat = (world.wind + frame * 229) % 1009
end function
system229 = function(frame)
	if frame % 7 then world.gold += 1 else world.wind = 229
end function
system230 = function(frame)
	world.wind = floor((world.wind + world.wind + 230) / 2)
end function
system231 = function(frame)
	world.mood = (world.wind + frame * 232) % 1009
end function
system232 = function(frame)
	if frame % 3 then world.heat += 1 else world.mood = 232
end function
system233 = function(frame)
	world.gold = floor((world.gold + world.mood + 233) / 2)
end function
system234 = function(frame)
	world.wind = (world.mood + frame * 235) % 1009
end function
system235 = function(frame)
	if frame % 6 then world.mood += 1 else world.mood = 235
end function
system236 = function(frame)
	world.heat = floor((world.heat + world.heat + 236) / 2)
end function
system237 = function(frame)
	world.gold = (world.heat + frame * 238) % 1009
end function
system238 = function(frame)
	if frame % 2 then world.wind += 1 else world.heat = 238
end function
system239 = function(frame)
	world.mood = floor((world.mood + world.heat + 239) / 2)
end function
system240 = function(frame)
	world.heat = (world.gold + frame * 241) % 1009
end function
system241 = function(frame)
	if frame % 5 then world.gold += 1 else world.gold = 241
end function
system242 = function(frame)
	world.wind = floor((world.wind + world.gold + 242) / 2)
end function
system243 = function(frame)
	world.mood = (world.gold + frame * 244) % 1009
end function
system244 = function(frame)
	if frame % 8 then world.heat += 1 else world.wind = 244
end function
system245 = function(frame)
	world.gold = floor((world.gold + world.wind + 245) / 2)
end function
system246 = function(frame)
	world.wind = (world.wind + frame * 247) % 1009
end function
system247 = function(frame)
	if frame % 4 then world.mood += 1 else world.wind = 247
end function
system248 = function(frame)
	world.heat = floor((world.heat + world.mood + 248) / 2)
end function
system249 = function(frame)
	world.gold = (world.mood + frame * 250) % 1009
end function
system250 = function(frame)
	if frame % 7 then world.wind += 1 else world.mood = 250
end function
system251 = function(frame)
	world.mood = floor((world.mood + world.mood + 251) / 2)
end function
system252 = function(frame)
	world.heat = (world.heat + frame * 253) % 1009
end function
system253 = function(frame)
	if frame % 3 then world.gold += 1 else world.heat = 253
end function
system254 = function(frame)
	world.wind = floor((world.wind + world.heat + 254) / 2)
end function
system255 = function(frame)
	world.mood = (world.heat + frame * 256) % 1009
end function
system256 = function(frame)
	if frame % 6 then world.heat += 1 else world.gold = 256
end function
system257 = function(frame)
	world.gold = floor((world.gold + world.gold + 257) / 2)
end function
system258 = function(frame)
	world.wind = (world.gold + frame * 259) % 1009
end function
system259 = function(frame)
	if frame % 2 then world.mood += 1 else world.gold = 259
end function
system260 = function(frame)
	world.heat = floor((world.heat + world.wind + 260) / 2)
end function
system261 = function(frame)
	world.gold = (world.wind + frame * 262) % 1009
end function
system262 = function(frame)
	if frame % 5 then world.wind += 1 else world.wind = 262
end function
system263 = function(frame)
	world.mood = floor((world.mood + world.wind + 263) / 2)
end function
system264 = function(frame)
	world.heat = (world.mood + frame * 265) % 1009
end function
system265 = function(frame)
	if frame % 8 then world.gold += 1 else world.mood = 265
end function
system266 = function(frame)
	world.wind = floor((world.wind + world.mood + 266) / 2)
end function
system267 = function(frame)
	world.mood = (world.mood + frame * 268) % 1009
end function
system268 = function(frame)
	if frame % 4 then world.heat += 1 else world.heat = 268
end function
system269 = function(frame)
	world.gold = floor((world.gold + world.heat + 269) / 2)
end function
system270 = function(frame)
	world.wind = (world.heat + frame * 271) % 1009
end function
system271 = function(frame)
	if frame % 7 then world.mood += 1 else world.heat = 271
end function
system272 = function(frame)
	world.heat = floor((world.heat + world.gold + 272) / 2)
end function
system273 = function(frame)
	world.gold = (world.gold + frame * 274) % 1009
end function
system274 = function(frame)
	if frame % 3 then world.wind += 1 else world.gold = 274
end function
system275 = function(frame)
	world.mood = floor((world.mood + world.gold + 275) / 2)
end function
system276 = function(frame)
	world.heat = (world.wind + frame * 277) % 1009
end function
system277 = function(frame)
	if frame % 6 then world.gold += 1 else world.wind = 277
end function
system278 = function(frame)
	world.wind = floor((world.wind + world.wind + 278) / 2)
end function
system279 = function(frame)
	world.mood = (world.wind + frame * 280) % 1009
end function
system280 = function(frame)
	if frame % 2 then world.heat += 1 else world.mood = 280
end function
system281 = function(frame)
	world.gold = floor((world.gold + world.mood + 281) / 2)
end function
system282 = function(frame)
	world.wind = (world.mood + frame * 283) % 1009
end function
system283 = function(frame)
	if frame % 5 then world.mood += 1 else world.mood = 283
end function
system284 = function(frame)
	world.heat = floor((world.heat + world.heat + 284) / 2)
end function
system285 = function(frame)
	world.gold = (world.heat + frame * 286) % 1009
end function
system286 = function(frame)
	if frame % 8 then world.wind += 1 else world.heat = 286
end function
system287 = function(frame)
	world.mood = floor((world.mood + world.heat + 287) / 2)
end function
system288 = function(frame)
	world.heat = (world.gold + frame * 289) % 1009
end function
system289 = function(frame)
	if frame % 4 then world.gold += 1 else world.gold = 289
end function
system290 = function(frame)
	world.wind = floor((world.wind + world.gold + 290) / 2)
end function
system291 = function(frame)
	world.mood = (world.gold + frame * 292) % 1009
end function
system292 = function(frame)
	if frame % 7 then world.heat += 1 else world.wind = 292
end function
system293 = function(frame)
	world.gold = floor((world.gold + world.wind + 293) / 2)
end function
system294 = function(frame)
	world.wind = (world.wind + frame * 295) % 1009
end function
system295 = function(frame)
	if frame % 3 then world.mood += 1 else world.wind = 295
end function
system296 = function(frame)
	world.heat = floor((world.heat + world.mood + 296) / 2)
end function
system297 = function(frame)
	world.gold = (world.mood + frame * 298) % 1009
end function
system298 = function(frame)
	if frame % 6 then world.wind += 1 else world.mood = 298
end function
system299 = function(frame)
	world.mood = floor((world.mood + world.mood + 299) / 2)
end function

total = 0
for frame in range(1, val(input))
	system0 frame; system1 frame; system2 frame; system3 frame; system4 frame
	system5 frame; system6 frame; system7 frame; system8 frame; system9 frame
	system10 frame; system11 frame; system12 frame; system13 frame; system14 frame
	system15 frame; system16 frame; system17 frame; system18 frame; system19 frame
	system20 frame; system21 frame; system22 frame; system23 frame; system24 frame
	system25 frame; system26 frame; system27 frame; system28 frame; system29 frame
	system30 frame; system31 frame; system32 frame; system33 frame; system34 frame
	system35 frame; system36 frame; system37 frame; system38 frame; system39 frame
	system40 frame; system41 frame; system42 frame; system43 frame; system44 frame
	system45 frame; system46 frame; system47 frame; system48 frame; system49 frame
	system50 frame; system51 frame; system52 frame; system53 frame; system54 frame
	system55 frame; system56 frame; system57 frame; system58 frame; system59 frame
	system60 frame; system61 frame; system62 frame; system63 frame; system64 frame
	system65 frame; system66 frame; system67 frame; system68 frame; system69 frame
	system70 frame; system71 frame; system72 frame; system73 frame; system74 frame
	system75 frame; system76 frame; system77 frame; system78 frame; system79 frame
	system80 frame; system81 frame; system82 frame; system83 frame; system84 frame
	system85 frame; system86 frame; system87 frame; system88 frame; system89 frame
	system90 frame; system91 frame; system92 frame; system93 frame; system94 frame
	system95 frame; system96 frame; system97 frame; system98 frame; system99 frame
	system100 frame; system101 frame; system102 frame; system103 frame; system104 frame
	system105 frame; system106 frame; system107 frame; system108 frame; system109 frame
	system110 frame; system111 frame; system112 frame; system113 frame; system114 frame
	system115 frame; system116 frame; system117 frame; system118 frame; system119 frame
	system120 frame; system121 frame; system122 frame; system123 frame; system124 frame
	system125 frame; system126 frame; system127 frame; system128 frame; system129 frame
	system130 frame; system131 frame; system132 frame; system133 frame; system134 frame
	system135 frame; system136 frame; system137 frame; system138 frame; system139 frame
	system140 frame; system141 frame; system142 frame; system143 frame; system144 frame
	system145 frame; system146 frame; system147 frame; system148 frame; system149 frame
	system150 frame; system151 frame; system152 frame; system153 frame; system154 frame
	system155 frame; system156 frame; system157 frame; system158 frame; system159 frame
	system160 frame; system161 frame; system162 frame; system163 frame; system164 frame
	system165 frame; system166 frame; system167 frame; system168 frame; system169 frame
	system170 frame; system171 frame; system172 frame; system173 frame; system174 frame
	system175 frame; system176 frame; system177 frame; system178 frame; system179 frame
	system180 frame; system181 frame; system182 frame; system183 frame; system184 frame
	system185 frame; system186 frame; system187 frame; system188 frame; system189 frame
	system190 frame; system191 frame; system192 frame; system193 frame; system194 frame
	system195 frame; system196 frame; system197 frame; system198 frame; system199 frame
	system200 frame; system201 frame; system202 frame; system203 frame; system204 frame
	system205 frame; system206 frame; system207 frame; system208 frame; system209 frame
	system210 frame; system211 frame; system212 frame; system213 frame; system214 frame
	system215 frame; system216 frame; system217 frame; system218 frame; system219 frame
	system220 frame; system221 frame; system222 frame; system223 frame; system224 frame
	system225 frame; system226 frame; system227 frame; system228 frame; system229 frame
	system230 frame; system231 frame; system232 frame; system233 frame; system234 frame
	system235 frame; system236 frame; system237 frame; system238 frame; system239 frame
	system240 frame; system241 frame; system242 frame; system243 frame; system244 frame
	system245 frame; system246 frame; system247 frame; system248 frame; system249 frame
	system250 frame; system251 frame; system252 frame; system253 frame; system254 frame
	system255 frame; system256 frame; system257 frame; system258 frame; system259 frame
	system260 frame; system261 frame; system262 frame; system263 frame; system264 frame
	system265 frame; system266 frame; system267 frame; system268 frame; system269 frame
	system270 frame; system271 frame; system272 frame; system273 frame; system274 frame
	system275 frame; system276 frame; system277 frame; system278 frame; system279 frame
	system280 frame; system281 frame; system282 frame; system283 frame; system284 frame
	system285 frame; system286 frame; system287 frame; system288 frame; system289 frame
	system290 frame; system291 frame; system292 frame; system293 frame; system294 frame
	system295 frame; system296 frame; system297 frame; system298 frame; system299 frame
	total += world.heat + world.gold + world.wind + world.mood
end for
print total
