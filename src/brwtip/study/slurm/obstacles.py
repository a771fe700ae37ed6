"""Whether what keeps a job out of the queue, or from starting, can pass by itself.

Slurm's wording varies by release and site. So the judgement rests on the state of the queue and the
nodes, and on the parts of which Slurm builds the names of its limits. Whatever is unknown may pass.
"""

import os
import pwd
import re

from brwtip.study.slurm.commands import rows_if_told
from brwtip.study.slurm.partitions import whole_minutes
from brwtip.study.slurm.policy import Policy
from brwtip.study.slurm.queue import QueuedJob

# The request by itself breaks a rule, whatever else is in the queue.
_OF_THE_REQUEST = re.compile(
    r"invalid(?! auth)|unrecognized|exception|permitted|NotAllowed|NeverSatisfied|BadConstraints"
    r"|Per(Job|Node|Limit)|QOSMin|Partition(Time|Node|Config)",
    re.IGNORECASE,
)
# The user's own running jobs use up the limit, or hold a share of the budget.
_OF_THE_USER = re.compile(r"PerUser|AssocMaxJobs|Grp\w+(?<!Run)Minutes|GrpWall")
_OF_A_GROUP = re.compile(r"Grp|PerAccount")


def blames_the_request(complaint: str) -> bool:
    """Return True if a refusal, or a pending job's reason, says that the request breaks a rule."""
    return bool(_OF_THE_REQUEST.search(complaint))


def is_limit_of_account(refusal: str) -> bool:
    return "AssocMaxSubmit" in refusal


def is_final(refusal: str) -> bool:
    """Return True if trying sbatch again cannot help, for a refusal that no queued job explains.

    Then the request is invalid, or the account may submit no jobs at all.
    """
    return blames_the_request(refusal) or is_limit_of_account(refusal)


def is_shared_limit(refusal: str) -> bool:
    """Return True if other people's jobs, which Slurm may hide, can have filled the queue."""
    return "SubmitJob" in refusal and bool(_OF_A_GROUP.search(refusal))


def is_obstructed(job: QueuedJob) -> bool:
    """Return True if a job waits for anything but its turn, nodes, a time or a person."""
    limits = (_OF_THE_REQUEST, _OF_THE_USER, _OF_A_GROUP)
    is_limited = job.state == "PENDING" and any(limit.search(job.reason) for limit in limits)
    return is_limited or job.is_held_by_slurm


def is_hopeless(job: QueuedJob, policy: Policy, user_is_busy: bool) -> bool:
    """Return True if nothing that is under way can remove what keeps a job from starting.

    A reason may outlast its cause, so the caller looks several times before it acts.
    """
    if job.is_held_by_slurm or not is_obstructed(job):
        return job.is_held_by_slurm
    if job.reason == "InvalidAccount":  # without accounts, older releases say so of good jobs
        return policy.has("AccountingStorageEnforce")
    own = policy.destinations(job.partition).values()
    if job.reason == "PartitionTimeLimit" and own:
        return whole_minutes(job.limit) > policy.minutes(job.partition, qos="")
    lacks_nodes = any(not each.is_up or each.nodes_out_of_service for each in own)
    is_busy = user_is_busy or any(each.busy_nodes for each in policy.partitions.values())
    if own and not (is_busy or lacks_nodes):
        return True
    if "," in job.partition:  # the one reason may be that of a partition that it will not use
        return False
    if job.reason.startswith("Partition") and lacks_nodes:
        return all(int(job.nodes.partition("-")[0]) < each.fewest_nodes for each in own)
    if _OF_THE_USER.search(job.reason):
        return not user_is_busy
    return blames_the_request(job.reason)


def own_accounts() -> tuple[str, list[str]]:
    """Return the user's default account, and all of them. Both are empty if Slurm does not tell."""
    query = ["sacctmgr", "--noheader", "--parsable2", "--associations", "show", "user"]
    user = pwd.getpwuid(os.getuid()).pw_name
    rows = rows_if_told(*query, user, "format=DefaultAccount,Account", fields=2)
    return rows[0][0] if rows else "", sorted({account for _, account in rows})


def fills_the_limit(refusal: str, account: str, live: list[QueuedJob]) -> bool:
    """Return True if these jobs of the user's can explain a refusal for too many jobs.

    Sites refuse a missing account with the same words: they allow the default one no jobs at all.
    """
    if is_limit_of_account(refusal) and account:
        return any(job.account == account.lower() for job in live)
    return "SubmitJob" in refusal and bool(live)
