(** The stopping line, and the two facts about every stop: compliance and monotonicity. *)

From Nrfdr Require Export Sums.

(** * The line *)

(** In counts, the line at rank k is k times this. *)
Definition slope (level : Q) (n M : nat) : Q := level * (M + 1) / n.

Lemma slope_nonneg level n M : (0 <= level -> 0 <= slope level n M)%Q.
Proof. intros. pose proof (Q_nonneg M). apply div_nonneg; [nra|apply Q_nonneg]. Qed.

Lemma line_spec level n M k c : line level n M k c = true <-> (c <= slope level n M * k)%Q.
Proof.
  pose proof (Q_nonneg M). unfold line, slope. rewrite Qle_bool_iff, <- (Qmult_le_r _ _ (M + 1)) by lra.
  apply Qle_comp; [field; lra|unfold Qdiv; ring].
Qed.

Definition rising (under : nat -> nat -> bool) : Prop :=
  forall k k' c c', k <= k' -> c' <= c -> under k c = true -> under k' c' = true.

Lemma line_rising level n M : (0 <= level)%Q -> rising (line level n M).
Proof.
  intros H%(slope_nonneg _ n M) k k' c c' Hk%Q_le Hc%Q_le. rewrite !line_spec. nra.
Qed.

(** * Going back and going on *)

Section Search.
  Variable p : nat -> bool.

  Lemma back_le k : back p k <= k.
  Proof. induction k; simpl; [|destruct (p _)]; lia. Qed.

  Lemma back_passes k : p 0 = true -> p (back p k) = true.
  Proof. intros. induction k; simpl; [|destruct (p (S k)) eqn:E]; trivial. Qed.

  Lemma back_is_largest j k : j <= k -> p j = true -> j <= back p k.
  Proof.
    intros H passing. induction H as [|k]; [destruct j|]; simpl; rewrite ?passing; trivial.
    destruct (p (S k)); lia.
  Qed.

  Lemma onward_ge fuel : forall k, k <= onward p fuel k.
  Proof.
    induction fuel as [|fuel IH]; simpl; intros k; [|specialize (IH (S k)); destruct (p (S k))]; lia.
  Qed.

  Lemma onward_passes fuel : forall k, p k = true -> p (onward p fuel k) = true.
  Proof. induction fuel; simpl; intros; [|destruct (p (S k)) eqn:E]; auto. Qed.

  Lemma onward_ends_at_failure j fuel : p (S j) = false -> forall k, k <= j -> onward p fuel k <= j.
  Proof.
    intros failing. induction fuel as [|fuel IH]; simpl; intros k H; trivial.
    destruct (p (S k)) eqn:E; trivial. apply IH. assert (k <> j) by congruence. lia.
  Qed.
End Search.

Lemma search_monotone (p p' : nat -> bool) fuel start :
  p 0 = true -> (forall k, p k = true -> p' k = true) ->
  onward p fuel (back p start) <= onward p' fuel (back p' start).
Proof.
  intros zero more.
  assert (H : back p start <= back p' start) by auto using back_is_largest, back_le, back_passes.
  revert H. generalize (back p start) (back p' start).
  induction fuel as [|fuel IH]; intros k k' H; trivial. cbn [onward].
  destruct (p' (S k')) eqn:E'.
  - destruct (p (S k)); [apply IH|rewrite <- onward_ge]; lia.
  - apply (onward_ends_at_failure p k' (S fuel)); trivial.
    destruct (p (S k')) eqn:E; trivial. now rewrite more in E'.
Qed.

(** * Every stop *)

Section EveryStop.
  Variables (under : nat -> nat -> bool) (counted : list (observation * nat)).

  Lemma passes_spec k : passes under counted k = true <-> k <= count (fun row => under k (snd row)) counted.
  Proof. apply Nat.leb_le. Qed.

  Lemma passing_rank_le k : passes under counted k = true -> k <= length counted.
  Proof. intros H%passes_spec. eapply Nat.le_trans; [apply H|apply count_le_length]. Qed.

  Lemma stop_passes start : passes under counted (stop under counted start) = true.
  Proof. now apply onward_passes, back_passes. Qed.

  (** The null rows that are under the line at rank k. *)
  Definition false_at (k : nat) := count (fun row => under k (snd row) && is_null (fst row)) counted.

  (** Compliance: the rejected rows are under the line at the rank R of the stop, and there are R of them. *)
  Lemma compliance start : let R := stop under counted start in
    (fdp (step_up_down under counted start) <= false_at R / Nat.max 1 R)%Q.
  Proof.
    intros R. unfold fdp, step_up_down, under_line. fold R. rewrite count_map, count_filter, map_length.
    pose proof (stop_passes start) as enough%passes_spec. fold R in enough.
    apply div_le_div; [apply max_one_positive..|].
    apply mul_le, Q_le; [apply Q_nonneg|]. unfold count in enough. lia.
  Qed.

  (** Step-up stops at the largest rank that passes. *)
  Lemma step_up_is_largest : let R := stop under counted (length counted) in
    forall k, passes under counted k = true -> k <= R.
  Proof.
    intros R k passing. eapply Nat.le_trans; [|apply onward_ge]. auto using back_is_largest, passing_rank_le.
  Qed.
End EveryStop.

(** Monotonicity: with fewer rows under the line at each rank, the stop is no later. *)
Lemma stop_monotone under counted counted' start :
  length counted = length counted' ->
  (forall k, count (fun row => under k (snd row)) counted <= count (fun row => under k (snd row)) counted') ->
  stop under counted start <= stop under counted' start.
Proof.
  intros same_length fewer. unfold stop. rewrite same_length. apply search_monotone; trivial.
  intros k. rewrite !passes_spec. specialize (fewer k). lia.
Qed.

(** * Step-up, when the largest counts come first *)

Lemma step_up_takes_all under counted :
  (forall row, In row counted -> under (length counted) (snd row) = true) ->
  step_up under counted = map fst counted.
Proof.
  intros all_under. unfold step_up, step_up_down.
  replace (stop under counted (length counted)) with (length counted).
  - unfold under_line. now rewrite filter_all.
  - apply Nat.le_antisymm; [|eapply passing_rank_le, stop_passes].
    apply step_up_is_largest, passes_spec. now rewrite count_all.
Qed.

Lemma step_up_drops_first under first later :
  (forall row k, In row first -> k <= length (first ++ later) -> under k (snd row) = false) ->
  step_up under (first ++ later) = step_up under later.
Proof.
  intros above. unfold step_up, step_up_down.
  set (R := stop under (first ++ later) _). set (R' := stop under later _).
  assert (same : forall k, k <= length (first ++ later) ->
    under_line under (first ++ later) k = under_line under later k).
  { intros k Hk. unfold under_line. now rewrite filter_app, (filter_none _ first) by auto. }
  assert (R <= length (first ++ later)) by eapply passing_rank_le, stop_passes.
  assert (R' <= length later) by eapply passing_rank_le, stop_passes.
  pose proof (app_length first later).
  replace R' with R; [now rewrite same|]. apply Nat.le_antisymm; apply step_up_is_largest; unfold passes.
  - rewrite <- same by trivial. apply stop_passes.
  - rewrite same by lia. apply stop_passes.
Qed.
