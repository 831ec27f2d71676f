(** nr with a fixed rule has FDR at most pi0 q, from every starting rank.

    Each null row adds 1 / R to the FDP if it is rejected. Put it among the draws: it is any of the
    M + 1 with equal chance, and the later it is, the smaller R is. *)

From Nrfdr Require Export Exchange Peel.

Section FixedOrder.
  Variable key : nat -> nat.

  Definition draws_up_to (x : nat) (l : list observation) :=
    count (fun e => is_draw e && (key (fst e) <=? key x)) l.

  (** * The p-values of a fixed rule *)

  Lemma draws_up_to_next l e : In e (next key l) -> draws_up_to (fst e) l = draws (next key l).
  Proof.
    intros [He least]%filter_In. rewrite lowest_spec in least. unfold next. rewrite count_filter.
    apply count_ext. intros d Hd. rewrite andb_comm. f_equal. apply eq_true_iff_eq.
    rewrite Nat.leb_le, lowest_spec. split; [|auto]. intros ? other ?%least. lia.
  Qed.

  Lemma draws_up_to_rest l e : In e (rest key l) ->
    draws_up_to (fst e) l = draws (next key l) + draws_up_to (fst e) (rest key l).
  Proof.
    intros [He _]%filter_In. unfold draws_up_to.
    rewrite (count_permutation _ _ _ (next_and_rest key l)), count_app.
    f_equal. apply count_ext. intros d [_ least]%filter_In. rewrite lowest_spec in least.
    now rewrite (proj2 (Nat.leb_le _ _) (least e He)), andb_true_r.
  Qed.

  Lemma fixed_counts p fuel : forall inside seen l, length l <= fuel ->
    count p (nr_counts inside (grow (fixed key) fuel seen l)) =
    count (fun e => is_row e && p (e, 1 + inside + draws_up_to (fst e) l)) l.
  Proof.
    induction fuel as [|fuel IH]; intros inside seen l enough; [now destruct l|].
    rewrite grow_step. change (fixed key seen) with key. cbn [nr_counts]. unfold with_count.
    rewrite (count_permutation _ _ _ (next_and_rest key l)), !count_app, count_map, count_filter.
    rewrite IH by now apply rest_is_shorter. f_equal; apply count_ext; intros e He.
    - now rewrite (draws_up_to_next l e).
    - now rewrite (draws_up_to_rest l e), !Nat.add_assoc.
  Qed.

  Lemma draws_up_to_of_pick l x others y : Permutation l ((x, Draw) :: others) ->
    draws_up_to y l = Nat.b2n (key x <=? key y) + draws_up_to y others.
  Proof. intros H. unfold draws_up_to. now rewrite (count_permutation _ _ _ H), count_cons. Qed.

  Lemma draws_up_to_monotone x y l : key x <= key y -> draws_up_to x l <= draws_up_to y l.
  Proof. intros H. apply count_le. intros e _. rewrite !andb_true_iff, !Nat.leb_le. intuition lia. Qed.

  (** * The rank of the stop *)

  Variables (q : Q) (n M start : nat).
  Hypothesis q_nonneg : (0 <= q)%Q.
  Let under := line q n M.
  Let rank (l : list observation) := stop under (nr_counts 0 (path (fixed key) l)) start.
  Let rows_under (k : nat) (l : list observation) :=
    count (fun e => is_row e && under k (1 + draws_up_to (fst e) l)) l.

  Lemma rank_le l l' : rows l = rows l' -> (forall k, rows_under k l <= rows_under k l') -> rank l <= rank l'.
  Proof.
    intros same_rows fewer. apply stop_monotone; [now rewrite !length_nr_counts|].
    intros k. unfold path. rewrite !fixed_counts by trivial. apply fewer.
  Qed.

  Lemma rank_permutation l l' : Permutation l l' -> rank l = rank l'.
  Proof.
    enough (forall l l', Permutation l l' -> rank l <= rank l')
      by auto using Nat.le_antisymm, Permutation_sym.
    clear l l'. intros l l' H. apply rank_le; [now apply count_permutation|]. intros k.
    unfold rows_under, draws_up_to. rewrite (count_permutation _ _ _ H).
    apply count_le. intros e _. now rewrite (count_permutation _ _ _ H).
  Qed.

  (** If a later one of the M + 1 is the null row, every p-value rises or stays. *)
  Lemma rank_falls l x others y others' :
    Permutation l ((x, Draw) :: others) -> Permutation l ((y, Draw) :: others') -> key x <= key y ->
    rank ((y, Null) :: others') <= rank ((x, Null) :: others).
  Proof.
    intros Hx Hy later.
    (* The other rows are the same, and neither their counts nor the null row's own count falls. *)
    assert (same_rows : forall p,
      count (fun e => is_row e && p e) others' = count (fun e => is_row e && p e) others).
    { intros p. transitivity (count (fun e => is_row e && p e) l).
      - now rewrite (count_permutation _ _ _ Hy).
      - now rewrite (count_permutation _ _ _ Hx). }
    assert (own_rises : draws_up_to x others <= draws_up_to y others').
    { pose proof (draws_up_to_monotone x y l later) as H.
      rewrite (draws_up_to_of_pick _ _ _ x Hx), (draws_up_to_of_pick _ _ _ y Hy), !Nat.leb_refl in H. lia. }
    assert (others_rise : forall z, draws_up_to z others <= draws_up_to z others').
    { intros z. pose proof (draws_up_to_of_pick _ _ _ z Hx). pose proof (draws_up_to_of_pick _ _ _ z Hy).
      destruct (Nat.leb_spec (key x) (key z)), (Nat.leb_spec (key y) (key z)); simpl in *; lia. }
    assert (lower : forall k c c', c <= c' -> under k (S c') = true -> under k (S c) = true).
    { intros k c c' H. apply line_rising; trivial. lia. }
    apply rank_le.
    - apply (count_permutation is_row) in Hx, Hy. rewrite !count_cons in *. simpl in *. lia.
    - intros k. unfold rows_under. rewrite !count_cons, same_rows. apply Nat.add_le_mono.
      + change (Nat.b2n (under k (S (draws_up_to y others'))) <=
                Nat.b2n (under k (S (draws_up_to x others)))).
        specialize (lower k _ _ own_rises). destruct (under k _); [now rewrite lower|apply Nat.le_0_l].
      + apply count_le. intros e _ [-> H]%andb_true_iff. revert H. apply lower, others_rise.
  Qed.

  Open Scope Q_scope.

  (** * What one null row adds to the FDP *)

  Let is_rejected (x : nat) (others : list observation) :=
    under (rank ((x, Null) :: others)) (S (draws_up_to x others)).
  Let share (x : nat) (others : list observation) :=
    when (is_rejected x others) (1 / Nat.max 1 (rank ((x, Null) :: others))).

  Lemma fdp_in_shares l :
    fdp (step_up_down under (nr_counts 0 (path (fixed key) l)) start) <= for_each is_null share l.
  Proof.
    eapply Qle_trans; [apply compliance|]. fold (rank l). unfold false_at, path.
    rewrite fixed_counts by trivial.
    set (rejected := fun e : observation => under (rank l) (S (draws_up_to (fst e) l))).
    rewrite (count_ext _ (fun e => is_null e && rejected e))
      by (intros [x []] _; simpl; now rewrite ?andb_true_r, ?andb_false_r).
    rewrite <- count_filter, <- picked_observations, count_map.
    unfold Qdiv at 1. rewrite <- (Qmult_1_l (/ _)), <- sum_when. apply sum_le.
    intros [e others] H%picked_null.
    unfold share, is_rejected, rejected, draws_up_to. cbn [fst snd].
    rewrite (rank_permutation _ _ H), (count_permutation _ _ _ H). apply Qle_refl.
  Qed.

  (** Of the M + 1, take the last that would be rejected if it were the null row. The others that would
      be are no more than its count, and each has an R at least as large. *)
  Lemma shares_of_the_draws l : for_each is_draw share l <= slope q n M.
  Proof.
    pose proof (slope_nonneg q n M q_nonneg) as nonneg.
    set (rejected := fun p : observation * list observation => is_rejected (fst (fst p)) (snd p)).
    eapply Qle_trans; [apply Qeq_le; symmetry; apply (sum_filter rejected)|].
    destruct (has_extreme ge (fun p => key (fst (fst p))) (filter rejected (picks is_draw l)))
      as [->|([last others] & [Hlast%picked_draw on_line%line_spec]%filter_In & is_last)]; try lia; trivial.
    cbn [fst snd] in *. set (R := rank ((fst last, Null) :: others)) in *.
    assert (few : (count rejected (picks is_draw l) <= S (draws_up_to (fst last) others))%nat).
    { transitivity (draws_up_to (fst last) l);
        [|now rewrite (draws_up_to_of_pick _ _ _ _ Hlast), Nat.leb_refl].
      unfold draws_up_to. rewrite <- count_filter, <- picked_observations, count_map.
      apply count_le. intros p Hp rejects. now apply Nat.leb_le, is_last, filter_In. }
    apply Qle_trans with (sum (filter rejected (picks is_draw l)) (fun _ => 1 / Nat.max 1 R)).
    - apply sum_le. intros [e others'] H. apply div_le_div; [apply max_one_positive..|].
      rewrite !Qmult_1_l. apply Q_le, Nat.max_le_compat_l, (rank_falls l); [|trivial|apply (is_last _ H)].
      now apply filter_In in H as [H%picked_draw _].
    - rewrite sum_filter, sum_when. unfold Qdiv at 1. rewrite Qmult_1_l.
      apply Qle_shift_div_r; [apply max_one_positive|].
      apply Q_le in few. pose proof (Q_le _ _ (Nat.le_max_r 1 R)). nra.
  Qed.

  Lemma total_fdp table v :
    total table v M (fun l => fdp (step_up_down under (nr_counts 0 (path (fixed key) l)) start)) <=
    slope q n M * odds v M.
  Proof.
    eapply Qle_trans; [apply total_le; intros; apply fdp_in_shares|].
    rewrite exchange. destruct v; simpl; [lra|]. rewrite Qmult_comm.
    apply total_le_constant; [now apply slope_nonneg|]. intros. apply shares_of_the_draws.
  Qed.
End FixedOrder.

Theorem fixed_bound P key q start : (0 <= q -> fdr P (nr (fixed key) q start) <= pi0 P * q)%Q.
Proof.
  intros Hq. apply mean_le; [auto using pi0_nonneg with fractions|]. intros M. rewrite <- slope_times_odds.
  eapply Qle_trans; [|apply (total_fdp key q (size P) M start Hq)].
  apply total_le. intros l Hl Hv Hc. unfold nr. rewrite (rows_of_deal P l), Hc by trivial. apply Qle_refl.
Qed.
