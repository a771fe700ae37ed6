"""A study: all the ensembles, exact values and figures that one configuration file asks for.

This package turns that file into a list of files to make, with the command and the cost of each. It
samples and solves nothing itself. The Snakemake rules in the repository's workflow/rules/ ask it
what to run, and then start the commands of cli/. docs/configuration.md and docs/cluster.md give the
user's view.

The first modules lead from the file to a checked `Study`:

- reading.py parses YAML, and choosing.py merges the files and overrides of a command line.
- keys.py declares and checks each key, and schema.py describes the keys to text editors.
- config.py expands the file's entries into the ensembles to sample.

The next modules decide what is made, and where it goes:

- plugins.py finds the figures that exist, and figure_specs.py defines what each must declare.
- own_files.py checks the user's own figures and tables, and tells when they are out of date.
- realization.py chooses the one realization that is drawn, and solving.py the exact values.
- layout.py names every file. Its `Layout` is the form in which other code gets a study.

Further modules prepare the work:

- plan.py estimates the cost, and refuses a study that is too large.
- tasks.py describes each task, which is one run of one rule. jobs.py gives its command-line flags,
  and the time and memory to ask for.
- cluster.py reads cluster/site.yaml, and writes the words that start MPI ranks.
- packing.py groups tasks into Slurm jobs.

The subpackages act while Snakemake runs:

- workflow/ opens the study of a run, hooks into Snakemake, and displays the progress.
- slurm/ submits the Slurm jobs and follows them to their end.

The remaining modules look after a study's folder:

- template.py creates the folder, for `brwtip init`.
- status.py finds which files are done, for `brwtip status`.
- outputs.py finds the files that earlier configurations have left, to reuse or to delete them.

Every start of Snakemake imports these modules, so they load matplotlib and numba only inside
functions, if at all.
"""
