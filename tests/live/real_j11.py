"""libiec61850 in the place of J11. It starts when it hears that our J32 has, if told to.

Arguments: the interface, our block's reference, and `starts` or `stays`.
It prints each state that it hears.
"""

import json
import sys
import time

import pyiec61850.pyiec61850 as lib

interface, heard_block, behaviour = sys.argv[1:]

subscriber = lib.GooseSubscriber_create(heard_block, None)
receiver = lib.GooseReceiver_create()
lib.GooseReceiver_setInterfaceId(receiver, interface)
lib.GooseReceiver_addSubscriber(receiver, subscriber)
lib.GooseReceiver_startThreadless(receiver)

parameters = lib.CommParameters()
parameters.appId, parameters.vlanId, parameters.vlanPriority = 0x1100, 0, 4
lib.CommParameters_setDstAddress(parameters, 0x01, 0x0C, 0xCD, 0x01, 0x01, 0x00)
publisher = lib.GoosePublisher_create(parameters, interface)
lib.GoosePublisher_setGoCbRef(publisher, "RealPROT/LLN0$GO$gcb")
lib.GoosePublisher_setDataSetRef(publisher, "RealPROT/LLN0$Starts")
lib.GoosePublisher_setConfRev(publisher, 1)
lib.GoosePublisher_setTimeAllowedToLive(publisher, 2000)
start = lib.MmsValue_newBoolean(False)
data_set = lib.LinkedList_create()
lib.LinkedList_add(data_set, start)
lib.LinkedList_add(data_set, lib.MmsValue_newBitString(13))

st_num = 0
while True:
    while lib.GooseReceiver_tick(receiver):
        if lib.GooseSubscriber_getStNum(subscriber) == st_num:
            continue
        st_num = lib.GooseSubscriber_getStNum(subscriber)
        values = lib.GooseSubscriber_getDataSetValues(subscriber)
        started = lib.MmsValue_getBoolean(lib.MmsValue_getElement(values, 0))
        flags = [
            lib.GooseSubscriber_isTest(subscriber),
            lib.GooseSubscriber_getParseError(subscriber),
        ]
        print(json.dumps([st_num, started, *flags]), flush=True)
        if behaviour == "starts" and started != lib.MmsValue_getBoolean(start):
            lib.MmsValue_setBoolean(start, started)
            lib.GoosePublisher_increaseStNum(publisher)
    lib.GoosePublisher_publish(publisher, data_set)
    time.sleep(0.02)
