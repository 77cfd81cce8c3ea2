"""Where the lanes that part at a branch come together again: its immediate post-dominator."""


def meeting_points(successors, leaving):
    """For each instruction, the first later one that every path to the last one passes.

    Lanes that exit are not waited for, so an exit in `leaving` counts as a path only where there is
    no other, as in a loop. The method is that of Cooper, Harvey and Kennedy.
    """
    last = len(successors) - 1
    reached = set(_backwards_from_last(successors))
    for at in set(leaving) - reached:
        successors[at].append(last)
    order = _backwards_from_last(successors)
    rank = {at: place for place, at in enumerate(order)}
    meeting = {last: last}

    def common(a, b):
        while a != b:
            a, b = (meeting[a], b) if rank[a] < rank[b] else (a, meeting[b])
        return a

    has_changed = True
    while has_changed:
        has_changed = False
        for at in reversed(order[:-1]):
            found, *others = (one for one in successors[at] if one in meeting)
            for other in others:
                found = common(found, other)
            has_changed |= meeting.get(at) != found
            meeting[at] = found
    return meeting


def _backwards_from_last(successors):
    """The instructions that lead to the last, in the post-order of a search back from it."""
    predecessors = [[] for _ in successors]
    for at, nexts in enumerate(successors):
        for following in nexts:
            predecessors[following].append(at)
    order, stack, seen = [], [len(successors) - 1], {len(successors) - 1}
    while stack:
        earlier = next((at for at in predecessors[stack[-1]] if at not in seen), None)
        if earlier is None:
            order.append(stack.pop())
        else:
            seen.add(earlier)
            stack.append(earlier)
    return order
